"""Files with invented numbers in publishers' forms, read as `kronspec fit` reads them."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat, savemat

import kronspec
from kronspec.cli import main
from kronspec.data.panel import join_recordings

INPUTS = Path(__file__).parent / "inputs"
RNG = np.random.default_rng(5)


class Fitted(BaseException):
    """Carries what the estimator was given."""


@pytest.fixture
def fit(tmp_path, monkeypatch, capsys):
    """Run a command up to the fit; return the panel, or the error and the commands it offers."""

    def stop(model, data):
        raise Fitted(data)

    monkeypatch.setattr(kronspec.KroneckerGraph, "fit", stop)
    monkeypatch.chdir(tmp_path)

    def fit(line, folder=None):
        if folder:
            monkeypatch.chdir(INPUTS / folder)
        words = shlex.split(line.removeprefix("kronspec fit "))
        try:
            assert main(["fit", *words, "--out", str(tmp_path / "out")]) == 2
        except Fitted as fitted:
            capsys.readouterr()
            return fitted.args[0]
        errors = capsys.readouterr().err
        return errors, re.findall(r"^  (kronspec fit .*)", errors, re.MULTILINE)

    return fit


def said(panel, words):
    return any(words in note for note in panel.notes)


def followed(fit, line, folder=None):
    """The panel of each command that a refusal offers, run as it is written."""
    errors, commands = fit(line, folder)
    assert commands, errors
    panels = [fit(command) for command in commands]
    promised = re.findall(r"This reads ([\d,]+) times x (\d+) rows? x (\d+) col", errors)
    panels = [join_recordings(p) if isinstance(p, list) else p for p in panels]
    sizes = [p.values.size for p in panels]
    assert sizes == sorted(sizes, reverse=True)
    assert [p.shape for p in panels] == [
        tuple(int(k.replace(",", "")) for k in s) for s in promised
    ]
    return panels


@pytest.mark.parametrize(
    ("folder", "line", "shape", "note"),
    [
        ("day-beep-as-months", "six.csv --time dayno,beep --row unit", (72, 3, 3), "occasions"),
        ("day-beep-as-months", "twelve.csv --time dayno,beep --row unit", (72, 3, 3), "occasions"),
        (
            "rownames-counter",
            "panel.csv --time year --row region --transform log-ratio",
            (19, 10, 2),
            "'rownames' (a counter",
        ),
        ("late-start-header", "blank.csv --start 2006", (18, 1, 6), "Kept the period"),
        ("late-start-header", "colon.csv --start 2006", (18, 1, 6), "Kept the period"),
        ("two-label-columns", "wide.csv --row Country --column Subject,Units", (30, 3, 5), ""),
        (
            "two-label-columns",
            "wide.csv --row Country --column Subject --where Units=Change --where Units=Share",
            (30, 3, 4),
            "",
        ),
        (
            "stacked-tables",
            "tables.csv --pairs '{row} {column}' --table 1",
            (48, 2, 2),
            "table 1 of 4",
        ),
        ("trailing-word", "north.txt south.txt --time yyyy,mm", (48, 2, 3), "'Unchecked'"),
        ("marked-numbers", "north.txt south.txt --time yyyy,mm", (48, 2, 3), "Dropped the marks"),
        ("code-line-under-header", "macro.csv --time date --date-format mdy", (40, 1, 3), "line 2"),
    ],
)
def test_read_at_the_first_attempt(fit, folder, line, shape, note):
    panel = fit(line, folder)
    assert panel.shape == shape
    assert panel.observed.all()
    assert not note or said(panel, note)


def test_stacked_tables_are_listed_by_title(fit):
    line = "tables.csv --pairs '{row} {column}'"
    errors, _ = fit(line, "stacked-tables")
    assert re.search(
        "4 tables: 1 'First.*2 'Second.*3 'First measure -- by year.*4 'Counts'", errors
    )
    second = pd.read_csv("tables.csv", skiprows=53, nrows=48, index_col=0)
    np.testing.assert_array_equal(followed(fit, line)[1].values.reshape(48, 4), second)


def test_ragged_rows_are_dropped_by_one_option(fit):
    line = "wide.csv --row Country --column Indicator"
    assert "--drop-incomplete rows --out" in fit(line, "exclude-list-cut-off")[1][1]
    assert followed(fit, line)[1].shape == (30, 25, 1)


def test_a_short_series_is_no_misspelling(fit):
    errors, _ = fit("wide.csv --row Country --column Indicator", "short-series-as-typo")
    assert "too much is missing" in errors
    assert "South Isle" not in errors


@pytest.mark.parametrize("kind", [float, np.int32, np.uint32])
def test_matlab_day_numbers_of_any_type(fit, kind):
    days = pd.bdate_range("1965", periods=40)
    numbers = np.array([day.toordinal() + 366 for day in days], dtype=kind)
    savemat("a.mat", {"Z": RNG.normal(size=(40, 2, 2)), "times": numbers})
    panel = fit("a.mat")
    assert panel.unit == "trading day"
    np.testing.assert_array_equal(panel.times, days)


def test_weather_stations_with_marks_remarks_and_blank_cells(fit):
    values = RNG.uniform(1, 30, (2, 120, 3)).round(1)
    values[0, :30, 2] = values[1, 50, 1] = values[1, 60, 2] = np.nan
    for name, own in zip(("north", "south"), values, strict=True):
        text = f"{name} (Airport)\nLocation: 224100E 252100N, Lat 52.139 Lon -4.570, 133 m amsl\n"
        text += (
            "Estimates are marked with a *.\nSun from a sensor is marked with a #, others not.\n"
        )
        text += "   yyyy  mm   tmax    rain     sun\n              degC      mm   hours\n"
        for k, line in enumerate(own):
            cells = [f"{x:7.1f}{'*' if k % 7 == 0 else ' '}" for x in line]
            cells[2] = cells[2][:-1] + ("#" if k > 80 else " ")
            row = "".join(cells).replace("nan", "---" if name == "north" else "   ")
            remark = "  Provisional" if k > 110 else "  Moved to Mill Lane 2" * (k == 40)
            text += f"   {1990 + k // 12}  {k % 12 + 1:2} {row}{remark}".rstrip() + "\n"
        Path(f"{name}.txt").write_text(text + "Site closed\n")
    panel = fit("north.txt south.txt")
    assert (panel.columns, panel.unit) == (("tmax", "rain", "sun"), "month")
    np.testing.assert_array_equal(np.where(panel.observed, panel, np.nan), values.swapaxes(0, 1))


def test_one_command_settles_dates_logarithms_and_gaps_at_once(fit):
    values = RNG.uniform(1, 9, (60, 5)).round(3)
    values[:45, 3], values[:, 4] = np.nan, values[:, 4] - 5
    dates = [f"{d.month}/1/{d.year}" for d in pd.date_range("1959", periods=60, freq="MS")]
    text = pd.DataFrame(values, pd.Index(dates, name="sasdate"), list("ABCDE")).to_csv()
    Path("m.csv").write_text(
        text.replace("\n", "\nfactors,1,0,1,1,0\nTransform:,5,5,2,6,1\n", 1) + ",,,,,\n"
    )
    panel = followed(fit, "m.csv --transform log")[0]
    assert (panel.columns, panel.unit) == (tuple("ABCE"), "month")
    np.testing.assert_allclose(panel.values[:, 0], np.c_[np.log(values[:, :3]), values[:, 4]])


def test_a_monthly_table_over_a_yearly_one_with_the_same_header(fit):
    values = RNG.normal(size=(36, 3)).round(2)
    header = ",Mkt-RF,SMB,HML\n"
    text = (
        "This file was made from the 202312 database.\nThe bill rate is from A and B, Inc.\n\n"
        + header
    )
    text += "".join(
        f"{2001 + k // 12}{k % 12 + 1:02},{a:8},{b:8},{c:8}\n" for k, (a, b, c) in enumerate(values)
    )
    text += f"\n Annual Factors: January-December \n{header}"
    text += "".join(f"  {2001 + k},{a:8},{b:8},{c:8}\n" for k, (a, b, c) in enumerate(values[:3]))
    Path("f.CSV").write_text(text + "\nCopyright 2023 The authors\n")
    np.testing.assert_array_equal(followed(fit, "f.CSV")[0].values[:, 0], values)


def test_an_outlook_database_without_any_option(fit):
    series = [("Output", "Level"), ("Output", "Change"), ("Debt", "Share"), ("Oil", "Price")]
    values = RNG.uniform(500, 2000, (30, 8, 4)).round(3)
    values[:, 1:, 3] = values[:20, 6:] = np.nan
    lines = [
        [
            "Code",
            "ISO",
            "Subject Code",
            "Country",
            "Subject",
            "Units",
            "Scale",
            *range(1991, 2021),
            "Estimates Start After",
        ]
    ]
    for i in range(8):
        for j, (subject, units) in enumerate(series):
            cells = [f"{x:,.3f}".replace("nan", "n/a") for x in values[:, i, j]]
            lines.append(
                [500 + i, f"L{i}", f"S_{j}", f"Land {i}", subject, units, "", *cells, 2019]
            )
    text = "".join("\t".join(map(str, line)) + "\t\n" for line in lines)
    Path("o.xls").write_bytes(
        (text + "\nA fund, Outlook Database, April 2021\n").encode("utf-16-le")
    )
    panel = followed(fit, "o.xls")[0]
    assert panel.rows == tuple(f"Land {i}" for i in range(6))
    np.testing.assert_array_equal(np.sort(panel.values), np.sort(values[:, :6, :3]))
    panel = followed(fit, "o.xls --row Country --column Subject")[0]
    np.testing.assert_array_equal(np.sort(panel.values), np.sort(values[:, :6, :3]))


def test_a_long_table_of_several_frequencies(fit):
    values = RNG.normal(size=(40, 3, 2)).round(2)
    text = "LOCATION,INDICATOR,SUBJECT,FREQUENCY,TIME,Value,Flag Codes\n"
    for (k, i, j), value in np.ndenumerate(values):
        text += f"L{i},CPI,S{j},Q,{2000 + k // 4}-Q{k % 4 + 1},{value},{'E' * (k > 37)}\n"
        text += f"L{i},CPI,S{j},A,{2000 + k // 4},{value + 1:.2f},\n" * (k % 4 == 0)
    Path("l.csv").write_text(text)
    np.testing.assert_array_equal(followed(fit, "l.csv")[0].values, values)


def test_a_period_is_offered_where_few_rows_reach_far_back(fit):
    values = RNG.normal(size=(60, 20, 2))
    values[:35, 2:] = values[:50, 18:] = np.nan
    np.savez("a.npz", Z=values, times=np.arange(1960, 2020))
    np.testing.assert_array_equal(followed(fit, "a.npz")[0].values, values[35:, :18])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("2021-01-04,NA", "2021-01-04 11:00,NA"),
        ("2021-01-04,NA", "2012-01-04,NA"),
        ("2021-01-04,Zürich", "2021-01-04,Zurich"),
        ("2021-01-04,NA", "2021-01-05,NA"),
        ("\n2021-01-04,NA,", "\n2021-01-04,NA,about "),
    ],
)
def test_commands_offered_for_slips_work(fit, sample, old, new):
    Path("it's.csv").write_text(sample.table().to_csv(index=False).replace(old, new), "utf-8")
    assert followed(fit, """"it's.csv" --row site --fdr 0.1""")[0].shape == (30, 3, 2)


def test_a_fill_that_is_asked_for_is_taken_as_data(fit, sample):
    sample.values[3, 0, 0] = np.nan
    sample.table().to_csv("a.csv")
    assert not fit("a.csv --row site").observed[3, 0, 0]
    panel = fit("a.csv --row site --fill zero")
    assert (panel.observed[3, 0, 0], panel.values[3, 0, 0]) == (True, 0)


@pytest.mark.parametrize(
    ("folder", "line", "shape", "start", "step", "gaps"),
    [
        ("matlab", "empty_struct.mat", (60, 3, 2), "0", "1 sample", 0),
        ("matlab", "T_is_length.mat", (60, 3, 2), "0", "1 sample", 0),
        ("r", "berlin.rds", (120, 1, 2), "2010-01-01", "1 month", 0),
        ("r", "user_missing.rds", (120, 1, 2), "2020-01-01", "1 day", 2),
        ("r", "scaled_column.rds", (24, 1, 2), "2020-01-01", "1 day", 0),
        ("r", "strptime_column.rds", (24, 1, 2), "2020-01-01", "1 day", 0),
        ("r", "with_function.RData", (24, 1, 2), "2020-01-01", "1 day", 0),
        ("r", "named_dim.rda", (60, 1, 3), "0", "1 sample", 0),
        ("r", "list_of_matrices.rds", (24, 2, 3), "0", "1 sample", 0),
        ("r", "list_of_matrices.rds --sheet s2", (24, 1, 3), "0", "1 sample", 0),
        ("stata-spss", "td_left.dta", (120, 1, 2), "2020-01-01", "1 day", 0),
        ("stata-spss", "tw.dta", (120, 1, 2), "2010-01-01", "1 week", 0),
        ("stata-spss", "moyr.sav", (120, 1, 2), "2010-01-01", "1 month", 0),
        ("netcdf", "default_fill_packed.nc", (120, 3, 2), "2020-01-01", "1 day", 2),
        ("netcdf", "time_on_obs.nc", (124, 12, 2), "2020-01-01", "1 day", 4 * 24),
        ("netcdf", "height1.nc", (120, 3, 2), "2020-01-01", "1 day", 0),
        ("netcdf", "months_since.nc", (120, 3, 2), "1960-01-01", "1 month", 0),
        ("text", "ten_minutes.txt --missing 9999", (900, 1, 5), "2031-03-01", "10 minute", 1),
        ("eeg", "rec.edf", (256, 1, 3), "0", "0.015625 second", 0),
    ],
)
def test_files_as_their_programs_write_them(fit, folder, line, shape, start, step, gaps):
    panel = fit(line, folder)
    assert (panel.shape, f"{panel.step:g} {panel.unit}") == (shape, step)
    assert panel.times[0] == (np.datetime64(start) if "-" in start else 0)
    assert np.count_nonzero(~panel.observed) == gaps


@pytest.mark.parametrize(
    ("folder", "line", "side", "labels"),
    [
        ("matlab", "labels_of_other_struct.mat", "columns", "Fz Cz Pz"),
        ("r", "scaled_column.rds", "columns", "a b"),
        ("r", "strptime_column.rds", "columns", "a b"),
        ("r", "with_function.RData", "columns", "a b"),
        ("r", "list_of_matrices.rds", "rows", "s1 s2"),
        ("netcdf", "qc_flags.nc", "columns", "temp rain"),
        ("netcdf", "qc_flags.nc --exclude temp_qc,temp_err", "columns", "temp rain"),
        ("netcdf", "qc_flags.nc --columns temp,temp_err", "columns", "temp temp_err"),
        ("netcdf", "dsg_two_texts.nc", "rows", "Oslo Bergen Bodo"),
        ("netcdf", "dsg_two_texts.nc --row start_date", "rows", "1951 1960 1987"),
    ],
)
def test_labels_are_those_that_the_file_declares(fit, folder, line, side, labels):
    assert getattr(fit(line, folder), side) == tuple(labels.split())


def test_each_of_two_structs_is_offered(fit):
    stored = loadmat(INPUTS / "matlab/two_structs.mat", simplify_cells=True)
    patients, controls = followed(fit, "two_structs.mat", "matlab")
    np.testing.assert_array_equal(patients, stored["patients"]["X"])
    np.testing.assert_array_equal(controls, stored["controls"]["X"])
    np.testing.assert_array_equal(fit("two_structs.mat --value controls"), controls)
    assert "name one with --value" in fit("two_structs.mat --value X")[0]


@pytest.mark.parametrize("name", ["cell_trials_sampleinfo.mat", "fieldtrip_raw.mat"])
def test_fieldtrip_trials_are_recordings(fit, name):
    trials = loadmat(INPUTS / "matlab" / name, simplify_cells=True)["data"]["trial"]
    panels = fit(name, "matlab")
    assert np.shape(panels) == (20, 50, 1, 3)
    np.testing.assert_array_equal([panel.values[:, 0].T for panel in panels], list(trials))
    assert (panels[0].columns, panels[0].step) == (("Fz", "Cz", "Pz"), 0.01)


def test_series_of_two_zones_keep_their_own_months(fit):
    both = fit("berlin.rds london.rds", "r")
    assert (both.shape, both.times[0]) == ((120, 2, 2), np.datetime64("2010-01"))
    for row, name in enumerate(both.rows):
        np.testing.assert_array_equal(both.values[:, row], fit(f"{name}.rds").values[:, 0])


def test_times_that_name_no_zone_are_said_to_be_read_in_utc(fit):
    assert said(fit("berlin_frame_local.rds", "r"), "UTC was assumed")


def test_an_array_with_time_last_stops_with_its_axes(fit):
    errors, commands = fit("time_last_dimnames.rds", "r")
    assert "--axes row,column,time" in commands[0]
    assert followed(fit, "time_last_dimnames.rds")[0].shape == (200, 12, 3)
    as_it_stands = re.search(r"--axes, which is (\S+)", errors)[1]
    assert fit(f"time_last_dimnames.rds --axes {as_it_stands}").shape == (12, 3, 200)


@pytest.mark.parametrize("more", ["", "--resample day"])
def test_a_frequent_placeholder_is_named(fit, more):
    panel = fit(f"placeholders.txt --exclude mm --missing 999,9999 {more}", "text")
    assert said(panel, "Far from the rest of its series: 99 in 'WSPD'")


def test_codes_by_column_spare_other_columns(fit):
    line = "codes_by_column.txt --exclude mm --missing WSPD=99,GST=99,ATMP=999,PRES=9999"
    panel = fit(line, "text")
    assert np.count_nonzero(~panel.observed) == 10
    assert panel.columns[0] == "WDIR"
    assert (panel.values[panel.observed[:, 0, 0], 0, 0] == 99).any()


def test_a_column_of_ids_is_left_out(fit, recwarn):
    panel = fit("station_ids.csv --time date --row name", "text")
    assert (panel.shape, panel.columns) == ((100, 4, 2), ("hi", "lo"))
    assert said(panel, "Left out 'net_id' (one value for each 'name')")
    assert not recwarn


def test_only_what_can_be_fitted_is_offered(fit):
    line = "sparse.csv --time time --row site"
    assert [panel.shape for panel in followed(fit, line, "text")] == [(13, 2, 1)]
    errors, commands = fit(f"{line} --end 2031-02-04")
    assert not commands
    assert "No options were found that leave enough to be fitted" in errors


def test_a_recording_too_short_to_fit_is_dropped_by_name(fit):
    line = "short_diary.csv --time t --recording subject"
    errors, commands = fit(line, "text")
    assert "under 8 samples ('dora')" in errors
    assert "--drop-incomplete recordings" in commands[0]
    panels = fit(commands[0])
    assert [panel.name for panel in panels] == ["anna", "bert"]
    assert said(panels[0], "under 8 samples: 'dora'")
