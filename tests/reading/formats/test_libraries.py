"""Each format, written by its usual library."""

import gzip
import io
import struct
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from kronspec.reading.formats import dispatch

KEYS = {"time": "date", "row": "site"}


def coded(sample):
    table = sample.table()
    table["site"] = table["site"].map(sample.rows.index).astype(np.int32)
    return table.rename(columns={"PM2.5": "PM25"}), dict(enumerate(sample.rows))


def test_stata_labels_name_rows_and_leave_ratings_as_numbers(sample, read, tmp_path):
    sample.values[..., 0] = sample.values[..., 0].round()
    table, sites = coded(sample)
    labels = {"site": sites, "NO2": {0: "none", 1: "some"}}
    options = {"convert_dates": {"date": "td"}, "value_labels": labels, "version": 118}
    table.to_stata(tmp_path / "a.dta", **options)
    sample.columns = ("NO2", "PM25")
    sample.check(read(tmp_path / "a.dta", **KEYS))


@pytest.mark.parametrize("name", ["a.sav", "a.zsav"])
def test_spss(sample, read, tmp_path, name):
    table, sites = coded(sample)
    options = {"variable_value_labels": {"site": sites}, "compress": name == "a.zsav"}
    pytest.importorskip("pyreadstat").write_sav(table, str(tmp_path / name), **options)
    sample.columns = ("NO2", "PM25")
    sample.check(read(tmp_path / name, **KEYS))


def test_r_data_frames(sample, read, tmp_path):
    rdata = pytest.importorskip("rdata")
    table = sample.table().astype({"date": str}).astype({"date": object, "site": "category"})
    rdata.write_rds(tmp_path / "a.rds", table)
    rdata.write_rda(tmp_path / "a.RData", {"air": table, "n": 3}, compression="xz")
    rdata.write_rda(tmp_path / "b.rda", {"air": table, "part": table[:30]})
    rdata.write_rds(tmp_path / "array.rds", sample.values)
    for name in ("a.rds", "a.RData"):
        sample.check(read(tmp_path / name, **KEYS))
    with pytest.raises(ValueError, match="with sheet='air'"):
        read(tmp_path / "b.rda", **KEYS)
    np.testing.assert_array_equal(read(tmp_path / "array.rds").values, sample.values)


def serialised(item, **attributes):
    """R's text serialisation, for the classes that rdata cannot write."""
    if isinstance(item, str):
        return f"262153\n{len(item)}\n{item}\n"
    first = item[0]
    kind = 19 if isinstance(first, bytes) else 16 if isinstance(first, str) else 14
    kind = 13 if isinstance(first, int) else kind
    text = f"{kind + 512 * bool(attributes) + 256 * ('class_' in attributes)}\n{len(item)}\n"
    for each in item:
        text += each.decode() if kind == 19 else serialised(each) if kind == 16 else f"{each}\n"
    for name, value in attributes.items():
        text += "1026\n1\n" + serialised(name.rstrip("_").replace("_", "."))
        text += value.decode() if isinstance(value, bytes) else serialised(value).decode()
    return (text + "254\n" * bool(attributes)).encode()


def test_r_dates_tibbles_and_time_series(sample, read):
    pytest.importorskip("rdata")
    start = b"A\n2\n262913\n131840\n"
    a, b = sample.values[:, 0].T.tolist()
    days = [18628.0 + k for k in range(30)]
    stamps = serialised([86400 * d for d in days], class_=["POSIXct", "POSIXt"], tzone=["UTC"])
    files = [
        serialised(
            [dates, serialised(a), serialised(b)],
            names=["date", "a", "b"],
            row_names=list(range(1, 31)),
            class_=["tbl_df", "tbl", "data.frame"],
        )
        for dates in (serialised(days, class_=["Date"]), stamps)
    ]
    matrix = {"dim": [30, 2], "dimnames": serialised([b"254\n", serialised(["a", "b"])])}
    files.append(
        serialised(a + b, **matrix, index=serialised(days, class_=["Date"]), class_=["zoo"])
    )
    files.append(
        serialised(a + b, **matrix, index=[86400 * d for d in days], class_=["xts", "zoo"])
    )
    for content in files:
        panel = read(start + content, "a.rds")
        np.testing.assert_array_equal(panel.times, sample.times)
        np.testing.assert_array_equal(panel.values, sample.values[:, :1])
    monthly = serialised(
        a + b, **matrix, tsp=[1990.25, 1990.25 + 29 / 12, 12.0], class_=["mts", "ts"]
    )
    panel = read(start + monthly, "a.rds")
    assert (panel.columns, str(panel.times[0])[:7], panel.unit) == (("a", "b"), "1990-04", "month")


@pytest.mark.parametrize("version", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf_stations(sample, read, tmp_path, version):
    xarray = pytest.importorskip("xarray")
    variables = {
        name: (("station", "time"), sample.values[..., j].T)
        for j, name in enumerate(sample.columns)
    }
    variables |= {"name": ("station", list(sample.rows)), "height": ("station", [1.0, 2, 3])}
    xarray.Dataset(variables, {"time": sample.times}).to_netcdf(tmp_path / "a.nc", format=version)
    sample.check(read(tmp_path / "a.nc"))
    sample.check(read(gzip.compress((tmp_path / "a.nc").read_bytes()), "a.nc.gz"))


@pytest.mark.parametrize(
    ("calendar", "february"), [("noleap", 28), ("360_day", 30), ("all_leap", 29)]
)
def test_netcdf_calendars(read, tmp_path, calendar, february):
    xarray = pytest.importorskip("xarray")
    times = xarray.date_range("2000-01-01 12:00", periods=500, calendar=calendar, use_cftime=True)
    values = np.random.default_rng(0).normal(size=(500, 2, 3))
    grid = xarray.DataArray(values, {"time": times, "lat": [50, 51], "lon": [0, 1, 2]}, name="tas")
    grid.to_netcdf(path := tmp_path / "a.nc")
    panel = read(path)
    np.testing.assert_array_equal(panel.values, values)
    assert (panel.step, panel.unit, panel.rows) == (1, "day", ("50", "51"))
    assert len(read(path, start="2001-02", end="2001-02").times) == february
    monthly = grid.resample(time="MS").mean()
    np.testing.assert_allclose(read(path, resample="month").values, monthly)
    monthly.to_netcdf(tmp_path / "b.nc")
    assert read(tmp_path / "b.nc").unit == "month"


def test_netcdf_grid_of_several_variables(read, tmp_path):
    xarray = pytest.importorskip("xarray")
    values = np.random.default_rng(0).normal(size=(2, 20, 2, 3))
    dims = ("time", "lat", "lon")
    xarray.Dataset({"u": (dims, values[0]), "v": (dims, values[1])}).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(ValueError, match=r"row=\['lat', 'lon'\].*value='u'"):
        read(tmp_path / "a.nc")
    panel = read(tmp_path / "a.nc", row="lat,lon")
    np.testing.assert_array_equal(panel.values, np.moveaxis(values.reshape(2, 20, 6), 0, 2))


def test_matlab_7_3(sample, read, tmp_path):
    storage = pytest.importorskip("hdf5storage")
    arrays = {"Z": sample.values, "rows": list(sample.rows), "columns": list(sample.columns)}
    arrays["time"] = np.array([day.toordinal() + 366.0 for day in sample.times])
    for name, content in (("a.mat", arrays), ("b.mat", {"study": arrays})):
        storage.savemat(str(tmp_path / name), content, store_python_metadata=False)
        sample.check(read(tmp_path / name))


def test_matlab_file_that_also_holds_a_string(sample, read):
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    reference = io.BytesIO()
    savemat(reference, {"x": np.array([[0xDD000000, 2, 1, 1, 1, 1]], dtype=np.uint32).T})
    names = b"".join(element(1, name) for name in (b"title", b"MCOS", b"string"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + reference.getvalue()[128:])
    savemat(file := io.BytesIO(), {"Z": sample.values})
    panel = read(file.getvalue()[:128] + opaque + file.getvalue()[128:], "a.mat")
    np.testing.assert_array_equal(panel.values, sample.values)
    assert "1 MATLAB object" in panel.notes[0]


def test_partitioned_parquet(sample, read, tmp_path):
    table = sample.long()
    table.to_parquet(tmp_path / "air", partition_cols=["site", "gas"])
    (tmp_path / "air" / "_SUCCESS").touch()
    for source in (tmp_path / "air", sorted((tmp_path / "air").rglob("*.parquet"))):
        sample.check(read(source, **KEYS, column="gas"))
    (tmp_path / "b.parquet").mkdir()
    for k in (0, 1):
        table[k::2].to_parquet(tmp_path / "b.parquet" / f"part-{k}.parquet")
    sample.check(read(tmp_path / "b.parquet", **KEYS, column="gas"))


def test_polars(sample, read):
    frame = pytest.importorskip("polars").from_pandas(sample.table())
    for source in (frame, frame.lazy(), frame.to_arrow()):
        sample.check(read(source, **KEYS))


NEEDS = [
    ("a.sav", "pyreadstat"),
    ("a.rds", "rdata"),
    ("a.nc", "netCDF4"),
    ("a.mat", "h5py"),
    ("a.edf", "mne"),
]


@pytest.mark.parametrize(("name", "module"), NEEDS)
def test_a_missing_library_is_named_with_packages_of_an_extra(read, monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ValueError, match=f"install it with: pip install {module}") as error:
        read(b"x" * 512 + b"\x89HDF", name)
    packages = str(error.value).partition("pip install ")[2].lower().split()
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"].values()
    assert packages in [[line.partition(">=")[0] for line in extra] for extra in extras]


@pytest.mark.parametrize("fault", ["ImportError", "ValueError"])
@pytest.mark.parametrize(("name", "module"), NEEDS)
def test_a_library_that_fails_to_load_is_no_damage(
    read, monkeypatch, tmp_path, name, module, fault
):
    (tmp_path / f"{module}.py").write_text(f"raise {fault}('numpy.dtype size changed')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, module, raising=False)
    with pytest.raises(ValueError, match=rf"{module}, which fails to load \(numpy.dtype size"):
        read(b"x" * 512 + b"\x89HDF", name)


def test_an_oversized_array_is_refused_from_its_header(read, monkeypatch):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**5, 100, 100)}
    np.lib.format.write_array_header_1_0(file := io.BytesIO(), header)
    monkeypatch.delattr(dispatch, "_read_limited")
    for data, name in ((file.getvalue(), "a.npy"), (gzip.compress(file.getvalue()), "a.npy.gz")):
        with pytest.raises(ValueError, match=r"shape \(100000, 100, 100\), above the limit"):
            read(data, name)


def test_lack_of_memory_is_not_called_damage(sample, read, monkeypatch):
    monkeypatch.setattr(dispatch, "read_text", lambda *_: np.empty(2**58))
    with pytest.raises(MemoryError):
        read(sample.table().to_csv(), **KEYS)


def test_a_small_csv_loads_no_other_format(sample, tmp_path):
    sample.table().to_csv(tmp_path / "a.csv")
    heavy = {
        "scipy",
        "xarray",
        "h5py",
        "python_calamine",
        "pyarrow.parquet",
        "pyarrow.csv",
        "numba",
    }
    code = (
        "import sys, kronspec; kronspec.read_panel(sys.argv[1], row='site');"
        f"print(*{heavy} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, tmp_path / "a.csv"], capture_output=True, check=True
    )
    assert not done.stdout.strip()
