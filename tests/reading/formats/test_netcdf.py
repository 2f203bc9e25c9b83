"""CF's declarations, in files written by netCDF4 itself."""

import numpy as np
import pandas as pd
import pytest

netcdf = pytest.importorskip("netCDF4")

DAYS = {"units": "days since 2020-01-01"}
NAMES = ("station", np.array(["Oslo", "Bergen", "Bodø"]), {"cf_role": "timeseries_id"})
VALUES = np.random.default_rng(0).normal(15, 3, (30, 3, 2)).round(1)


def put(group, **variables):
    """Each variable is its dimensions, its stored values and its attributes."""
    for name, (dims, values, about) in variables.items():
        values = np.asanyarray(values)
        for dim, size in zip(dims.split(), values.shape, strict=True):
            if dim not in {*group.dimensions, *(group.parent or group).dimensions}:
                group.createDimension(dim, size)
        kind = str if values.dtype.kind == "U" else values.dtype
        variable = group.createVariable(name, kind, dims.split())
        variable[:] = values
        variable.setncatts(about)


@pytest.fixture
def write(tmp_path):
    def write(**variables):
        with netcdf.Dataset(tmp_path / "a.nc", "w") as file:
            put(file, **variables)
        return tmp_path / "a.nc"

    return write


def stations(values=VALUES, **changes):
    time = ("time", np.arange(len(values)), DAYS)
    own = {name: ("time station", values[..., j], {}) for j, name in enumerate("ab")}
    return {"time": time, "name": NAMES, **own, **changes}


@pytest.mark.parametrize(
    ("kind", "code", "about"),
    [
        ("f4", netcdf.default_fillvals["f4"], {}),
        ("f8", 500, {"valid_max": 400.0}),
        ("i2", -5, {"valid_range": np.array([0, 400], "i2"), "scale_factor": 0.1}),
        ("i2", 500, {"valid_range": np.array([0, 40], "f4"), "scale_factor": 0.1}),
        ("i4", -9, {"missing_value": np.array([-8, -9], "i4")}),
    ],
)
def test_declared_gaps(read, write, kind, code, about):
    stored = np.rint(10 * VALUES[..., 0]).astype(kind)
    expected = stored * about.get("scale_factor", 1.0)
    stored[4, 1], expected[4, 1] = code, np.nan
    panel = read(write(**stations(a=("time station", stored, about))), fill="none")
    np.testing.assert_allclose(panel.values[..., 0], expected)


@pytest.mark.parametrize(
    ("units", "step"), [("months since 1990-1-1", "MS"), ("years since 1990-01-01 00:00", "YS")]
)
def test_months_and_years_since(read, write, units, step):
    odd = ("station", [1.0, 2, 3], {"units": "days since planting"})
    time = ("time", np.arange(30) + 0.0, {"units": units})
    panel = read(write(**stations(time=time, age=odd)))
    np.testing.assert_array_equal(panel.times, pd.date_range("1990", periods=30, freq=step))


@pytest.mark.parametrize("options", [{}, {"time": "when", "row": "name"}, {"time": "obs"}])
def test_an_auxiliary_time_beside_other_dates(read, write, options):
    path = write(
        opened=("station", [1, 2, 3], DAYS),
        obs=("obs", np.arange(30), {}),
        when=("obs", np.arange(30), DAYS | {"axis": "T"}),
        name=NAMES,
        a=("station obs", VALUES[..., 0].T, {}),
        b=("obs station", VALUES[..., 1], {}),
    )
    panel = read(path, **options)
    np.testing.assert_array_equal(panel, VALUES)
    assert (panel.rows, panel.times[0]) == (("Oslo", "Bergen", "Bodø"), np.datetime64("2020"))


@pytest.mark.parametrize("layout", ["contiguous", "indexed", "padded"])
def test_stations_with_times_of_their_own(read, write, layout):
    seen = np.ones((3, 30), dtype=bool)
    seen[1, :2] = seen[2, 7] = False
    station, day = np.nonzero(seen)
    columns = {"time": day + 0.0, "a": VALUES[day, station, 0], "b": VALUES[day, station, 1]}
    variables = {n: ("obs", x, DAYS if n == "time" else {}) for n, x in columns.items()}
    if layout == "contiguous":
        variables["size"] = ("station", seen.sum(axis=1), {"sample_dimension": "obs"})
    elif layout == "indexed":
        variables["index"] = ("obs", station, {"instance_dimension": "station"})
    else:
        for name, (_, values, about) in variables.items():
            padded = np.ma.masked_all((3, 30))
            padded[np.sort(seen)[:, ::-1]] = values
            variables[name] = ("station obs", padded, about)
    panel = read(write(name=NAMES, **variables), fill="none")
    np.testing.assert_array_equal(panel, np.where(seen.T[..., None], VALUES, np.nan))
    assert (panel.rows[0], panel.columns, panel.unit) == ("Oslo", ("a", "b"), "day")


def test_variables_at_heights_of_their_own(read, write):
    a, b = (VALUES[:, None, :, j] for j in (0, 1))
    path = write(**stations(a=("time z2 station", a, {}), b=("time z10 station", b, {})))
    np.testing.assert_array_equal(read(path), VALUES)


def test_groups_are_offered_and_share_the_times_of_the_root(read, write):
    shared = {name: stations()[name] for name in ("time", "name")}
    with netcdf.Dataset(path := write(**shared), "a") as file:
        for name, values in (("model", VALUES), ("observed", -VALUES)):
            put(file.createGroup(name), **{n: stations(values)[n] for n in "ab"})
    with pytest.raises(ValueError, match=r"sheet='model'.*sheet='observed'"):
        read(path)
    panel = read(path, sheet="observed")
    np.testing.assert_array_equal(panel, -VALUES)
    assert (panel.rows[0], panel.unit) == ("Oslo", "day")


@pytest.mark.parametrize(
    ("options", "part"),
    [
        ({"start": "2020-01-11", "end": "2020-01-20"}, np.s_[10:20]),
        ({"rows": "Bodø,Oslo", "end": "2020-01-15"}, np.s_[:15, ::-2]),
        ({"exclude": "Oslo,a"}, np.s_[:, 1:, 1:]),
    ],
)
def test_a_selection_brings_a_file_under_the_limit(read, write, options, part):
    with pytest.raises(ValueError, match="above the limit"):
        read(path := write(**stations()), max_values=60)
    np.testing.assert_array_equal(read(path, max_values=60, **options), VALUES[part])


def test_only_the_selection_of_a_vast_grid_is_loaded(read, write):
    axes = {"lat": ("lat", np.arange(300), {}), "lon": ("lon", np.arange(300), {})}
    with netcdf.Dataset(path := write(time=("time", np.arange(50_000), DAYS), **axes), "a") as file:
        field = file.createVariable("a", "f8", ("time", "lat", "lon"), chunksizes=(30, 3, 2))
        field[:30, 6:9, :2] = VALUES
    panel = read(path, end="2020-01-30", rows="6,7,8", columns="0,1")
    np.testing.assert_array_equal(panel, VALUES)
    panel = read(path, end="2020-01-30", row="lat,lon", rows=["8 1", "6 0"])
    np.testing.assert_array_equal(panel.values[..., 0], VALUES[:, [2, 0], [1, 0]])


def test_the_variables_or_the_stations_may_be_the_rows(read, write):
    for options in ({"row": "variable"}, {"column": "station"}):
        np.testing.assert_array_equal(read(write(**stations()), **options), VALUES.swapaxes(1, 2))
