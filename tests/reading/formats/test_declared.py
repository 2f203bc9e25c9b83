"""The date formats of Stata and SPSS."""

import numpy as np
import pandas as pd
import pytest

pyreadstat = pytest.importorskip("pyreadstat")

VALUES = np.random.default_rng(0).normal(size=(60, 2))
MILLISECONDS_TO_2020 = 21_915 * 86_400_000


def table(times):
    return pd.DataFrame({"when": np.asarray(times, float), "a": VALUES[:, 0], "b": VALUES[:, 1]})


@pytest.mark.parametrize(
    ("display", "first", "stride", "step"),
    [
        ("%-tdDD/NN/CCYY", 21_915, 1, "D"),
        ("%d", 21_915, 1, "D"),
        ("%-tm", 720, 1, "MS"),
        ("%-tq", 240, 1, "QS"),
        ("%th", 120, 1, "6MS"),
        ("%-ty", 2020, 1, "YS"),
        ("%-tcHH:MM", MILLISECONDS_TO_2020, 60_000, "min"),
        ("%tC", MILLISECONDS_TO_2020 + 27_000, 60_000, "min"),
    ],
)
def test_stata(read, tmp_path, display, first, stride, step):
    frame, path = table(first + stride * np.arange(60)), str(tmp_path / "a.dta")
    pyreadstat.write_dta(frame, path, variable_format={"when": display})
    panel = read(path)
    np.testing.assert_array_equal(panel.times, pd.date_range("2020", periods=60, freq=step))
    np.testing.assert_array_equal(panel.values[:, 0], VALUES)


def test_stata_has_52_weeks_in_every_year(read, tmp_path):
    path = str(tmp_path / "a.dta")
    pyreadstat.write_dta(table(3120 + np.arange(60)), path, variable_format={"when": "%tw"})
    panel = read(path)
    assert (panel.step, panel.unit, len(panel.times)) == (1, "week", 60)
    np.testing.assert_array_equal(panel.times[51:53], pd.to_datetime(["2020-12-23", "2021-01-01"]))


@pytest.mark.parametrize(
    ("display", "step"),
    [("QYR8", "QS"), ("MOYR6", "MS"), ("WKYR10", "7D"), ("EDATE10", "D"), ("DATETIME20", "h")],
)
def test_spss(read, tmp_path, display, step):
    times, path = pd.date_range("2020", periods=60, freq=step), str(tmp_path / "a.sav")
    seconds = (times.to_numpy("M8[s]") - np.datetime64("1582-10-14")).astype(float)
    pyreadstat.write_sav(table(seconds), path, variable_format={"when": display})
    np.testing.assert_array_equal(read(path).times, times)
