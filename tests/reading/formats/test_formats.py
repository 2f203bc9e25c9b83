import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

KEYS = {"time": "date", "row": "site"}


@pytest.mark.parametrize("ending", ["csv.gz", "csv.bz2", "csv.xz", "csv.zip", "CSV", "tar.gz"])
def test_compressed_text(sample, read, tmp_path, ending):
    sample.table().to_csv(tmp_path / f"data.{ending}")
    sample.check(read(tmp_path / f"data.{ending}", **KEYS))


def test_parquet(sample, read, tmp_path):
    sample.table().set_index("date").to_parquet(tmp_path / "table.parquet")
    sample.check(read(tmp_path / "table.parquet", **KEYS))
    sample.wide().to_parquet(tmp_path / "wide.parquet")
    sample.check(read(tmp_path / "wide.parquet"))


def test_workbook_with_margins_and_merged_cells(sample, read, tmp_path):
    table = sample.table().set_index(["date", "site"])
    table.to_excel(tmp_path / "data.xlsx", startrow=3, startcol=2)
    sample.check(read(tmp_path / "data.xlsx", **KEYS))


def test_bare_arrays(sample, read, tmp_path):
    np.save(tmp_path / "a.npy", sample.values)
    np.savez(tmp_path / "a.npz", sample.values)
    savemat(tmp_path / "a.mat", {"Z": sample.values, "rate": 5})
    for source in (sample.values, *tmp_path.iterdir()):
        panel = read(source)
        np.testing.assert_array_equal(panel.values, sample.values)
        assert (panel.rows, panel.unit) == (("0", "1", "2"), "sample")


def test_axes(sample, read):
    time_last = sample.values.transpose(1, 2, 0)
    np.testing.assert_array_equal(read(time_last, axes="row,column,time").values, sample.values)
    with pytest.raises(ValueError, match=r"read with axes=\['row', 'column', 'time'\] \(30 times"):
        read(time_last)
    assert "`axes`" in read(time_last.reshape(12, 15)).notes[0]


def test_smooth_regions_by_many_times_stop_too(read):
    noise = np.random.default_rng(0).normal(size=(41, 1202))
    smooth = noise[1:] + noise[:-1]
    with pytest.raises(ValueError, match=r"axes=\['column', 'time'\] \(1,200 times"):
        read(smooth[:, 2:] + smooth[:, 1:-1] + smooth[:, :-2])


def test_masks_and_markers_are_gaps_and_the_input_is_untouched(sample, read):
    marked = sample.values.astype(np.float32)
    marked[3, 0, 0] = -99.9
    for panel in (read(marked, missing=-99.9), read(np.ma.masked_values(marked, -99.9))):
        assert panel.values[3, 0, 0] == pytest.approx(marked[[2, 4], 0, 0].mean())
    assert marked[3, 0, 0] == np.float32(-99.9)


def test_labelled_arrays(sample, read, tmp_path):
    arrays = {"Z": sample.values, "rows": sample.rows, "gases": sample.columns}
    np.savez(tmp_path / "a.npz", **arrays, times=sample.times.to_numpy(), noise=-sample.values)
    with pytest.raises(ValueError, match=r"'Z' \(30, 3, 2\).*`value`"):
        read(tmp_path / "a.npz")
    sample.check(read(tmp_path / "a.npz", value="Z", column="gases"))
    arrays |= {"rows": np.array(sample.rows, dtype=object)}
    arrays |= {"time": [day.toordinal() + 366.0 for day in sample.times]}
    for content in (arrays, {"study": arrays}):
        savemat(tmp_path / "a.mat", content)
        sample.check(read(tmp_path / "a.mat", column="gases"))


def test_xarray(sample, read):
    xarray = pytest.importorskip("xarray")
    labels = {"date": sample.times, "site": list(sample.rows), "gas": list(sample.columns)}
    array = xarray.DataArray(sample.values, labels)
    sample.check(read(array))
    sample.check(read(array.transpose("site", "gas", "date")))
    sample.check(read(array.transpose("gas", "date", "site"), row="site"))
    sample.check(read(array.to_dataset("gas")))
    sample.check(read(array.to_dataset(name="level")))


def test_panel_again(sample, read):
    sample.check(read(read(sample.table(), **KEYS)))


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(read, tmp_path):
    trap = np.full((4, 2, 2), Trap(tmp_path / "sprung"))
    np.save(tmp_path / "a.npy", trap)
    np.savez(tmp_path / "a.npz", trap)
    for name in ("a.pkl", "a.csv", "b.npy"):
        (tmp_path / name).write_bytes(pickle.dumps(trap))
    for path in list(tmp_path.iterdir()):
        with pytest.raises(ValueError, match="never loaded"):
            read(path)
    assert not (tmp_path / "sprung").exists()


def test_size_is_checked_before_an_array_is_loaded(read, tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**3, 10**3)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(ValueError, match="`max_values`"):
        read(tmp_path / "a.npy")


@pytest.mark.parametrize("name", ["a.xlsx", "a.parquet", "a.npz", "a.npy", "a.mat", "a.csv.gz"])
def test_cut_off_files(sample, read, tmp_path, name):
    table, path = sample.table(), tmp_path / name
    arrays = {"Z": sample.values}
    savers = {".xlsx": table.to_excel, ".parquet": table.to_parquet, ".gz": table.to_csv}
    savers[".npz"] = lambda path: np.savez(path, **arrays)
    savers[".npy"] = lambda path: np.save(path, sample.values)
    savers[".mat"] = lambda path: savemat(path, arrays)
    savers[path.suffix](path)
    with pytest.raises(ValueError, match=f"{name} cannot be read"):
        read(path.read_bytes()[:300], name)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (np.ones(5), r"shape \(5,\)"),
        (np.ones((5, 2, 2), dtype=complex), "real numbers"),
        (pd.DataFrame(), "empty"),
        ([], "empty"),
        (42, "cannot read this int"),
        ("https://example.org/a.csv", "download the file"),
    ],
)
def test_unusable_sources(read, source, message):
    with pytest.raises(ValueError, match=message):
        read(source)


def test_absent_files(read, tmp_path):
    for source in (tmp_path, tmp_path / "a.csv", tmp_path / "*.csv"):
        with pytest.raises(FileNotFoundError):
            read(source)


def test_stray_cell_far_away_is_refused_before_loading(read, tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active["A1"], book.active["ZZ1000000"] = "date", 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(ValueError, match="column ZZ and row 1000000"):
        read(tmp_path / "a.xlsx")
