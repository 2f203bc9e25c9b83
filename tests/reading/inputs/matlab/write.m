% Writes the files of the same folder whose names begin with made_: octave write.m
% The tests know these values.
values = @(from, shape) reshape(mod((from + (1:prod(shape))) .^ 3, 1009) / 100, shape);

study.eeg.session.X = values(0, [24 3 2]);
study.eeg.session.rows = {'a', 'b', 'c'};
study.columns = ['left '; 'right'];
study.options = struct('weights', eye(3), 'none', {{}}, 'nothing', struct(), 'links', speye(3));
save -v7 made_nested.mat study

for k = 1:3
  subjects(k).X = values(100 * k, [20 + k, 3]);
  subjects(k).columns = {'Fz', 'Cz', 'Pz'};
  subjects(k).age = 30 + k;
  trials{k} = values(100 * k, [3 40]);
end
save -v6 made_struct_array.mat subjects
save -v7 made_cell.mat trials

data = struct('label', {{'Fz'; 'Cz'; 'Pz'}}, 'fsample', 50);
data.trial = {values(0, [3 20]), values(100, [3 30])};
data.time = {(-5:14) / 50, (-10:19) / 50};
data.elec = struct('label', {{'A'; 'B'; 'C'}}, 'chanpos', eye(3));
save -v7 made_fieldtrip.mat data

X = values(0, [3 24]);
t = datenum(2020, 1, 1:24);
rows = 3;
save -v7 made_time_across.mat X t rows
save -text made_text.mat X
