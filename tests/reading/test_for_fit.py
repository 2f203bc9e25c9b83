"""What the commands hand to an estimator that takes gaps."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kronspec.reading.for_fit import read_recordings, read_with_covariates

INPUTS = Path(__file__).parent / "inputs/gaps"
KEYS = {"time": "date", "row": "site"}

pytestmark = pytest.mark.filterwarnings("error", "ignore::kronspec.data.DataWarning")


def test_a_country_without_an_exchange_rate_keeps_its_place():
    (panel,) = read_recordings([INPUTS / "econ.csv"], {"time": "q", "row": "land"}, True)
    table = pd.read_csv(INPUTS / "econ.csv").sort_values(["q", "land"])
    expected = table[["out", "rate", "fx"]].to_numpy().reshape(panel.shape)
    np.testing.assert_array_equal(np.where(panel.observed, panel, np.nan), expected)
    assert not panel.observed[:, panel.rows.index("Anchor"), 2].any()
    assert np.isfinite(panel.values).all()
    assert any("unobserved: 'fx' of 'Anchor'" in note for note in panel.notes)


def test_an_absent_series_changes_no_other(sample, read):
    options = {"offset": 100, "transform": "log-ratio", "season": 3, "detrend": True, "scale": True}
    expected = read(sample.table(), **KEYS, **options).values
    sample.values[:, 1, 0] = expected[:, 1, 0] = np.nan
    panel = read(sample.table(), **KEYS, **options, fill="none")
    np.testing.assert_allclose(panel.values, expected)


def test_an_absent_series_is_dropped_with_its_row_but_costs_no_recording(read):
    values = np.random.default_rng(0).normal(size=(3, 20, 3, 2))
    values[:, :, 1, 0] = values[2, 5:, 0, 0] = np.nan
    kept = read(values, fill="none", drop_incomplete="recordings")
    np.testing.assert_array_equal([panel.values for panel in kept], values[:2])
    assert read(values[0], fill="none", drop_incomplete="rows").rows == ("0", "2")


@pytest.mark.parametrize("holes", [np.s_[:, 1], np.s_[:, :, 1], np.s_[:, ~np.eye(3, dtype=bool)]])
def test_an_empty_row_or_column_or_a_matrix_of_holes_is_refused(read, holes):
    values = np.random.default_rng(0).normal(size=(20, 3, 3))
    values[holes] = np.nan
    with pytest.raises(ValueError, match="there are no values for"):
        read(values, fill="none")


def test_the_gaps_of_a_covariate_stay_gaps_unless_a_fill_is_named():
    files, wind = [INPUTS / "gap.csv"], pd.read_csv(INPUTS / "gap.csv")["wind"]
    (panel,), (covariates,) = read_with_covariates(files, {"time": "t"}, True, "wind")
    np.testing.assert_array_equal(covariates[:, 0], wind)
    assert f"Kept {wind.isna().sum()} missing values" in panel.notes[-1]
    options = {"time": "t", "fill": "zero", "max_missing": 0.5, "max_gap": 100}
    _, (covariates,) = read_with_covariates(files, options, True, "wind")
    np.testing.assert_array_equal(covariates[:, 0], wind.fillna(0))


def test_covariates_that_start_late_or_that_a_row_lacks(sample, tmp_path):
    wind, rain = np.random.default_rng(1).normal(size=(2, 30, 3)).round(2)
    wind[:] = wind[:, :1]
    wind[:2] = rain[:2] = wind[9, 0] = rain[:, 1] = np.nan
    sample.table().assign(wind=wind.ravel(), rain=rain.ravel()).to_csv(tmp_path / "a.csv")
    _, (covariates,) = read_with_covariates([tmp_path / "a.csv"], KEYS, True, "wind,rain")
    np.testing.assert_array_equal(covariates, np.c_[wind[:, 1], rain[:, ::2]])
