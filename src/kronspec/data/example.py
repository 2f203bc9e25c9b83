"""A small simulated panel with known graphs, to try the command on."""

import numpy as np
import pandas as pd

STATIONS = ("Harbour", "Old Town", "University", "Ring Road", "Airport", "Hillside")
# Each variable's mean, spread, and coefficient on its own value of the day before.
VARIABLES = {
    "traffic": (900.0, 110.0, 0.5),
    "noise": (62.0, 2.0, 0.1),
    "NO2": (40.0, 6.0, 0.3),
    "O3": (55.0, 8.0, 0.7),
    "wind": (4.5, 0.7, 0.3),
    "PM10": (30.0, 4.5, 0.6),
}
# Partial correlations. Hillside is linked to no other station.
ROW_EDGES = {
    ("Harbour", "Old Town"): 0.45,
    ("Old Town", "University"): 0.35,
    ("Old Town", "Ring Road"): 0.25,
    ("University", "Ring Road"): 0.2,
    ("Ring Road", "Airport"): 0.4,
}
# The first variable acts on the second with these coefficients, the same day and the next. No
# variable has two causes, which would link the causes too.
COLUMN_EDGES = {
    ("traffic", "noise"): (0.7, 0.0),
    ("traffic", "NO2"): (0.4, 0.3),
    ("NO2", "O3"): (-0.3, 0.25),
    ("wind", "PM10"): (0.0, -0.4),
}
_N_DAYS = 730
_BURN_IN = 100


def example_table(seed: int = 0) -> pd.DataFrame:
    """Return two years of daily values: the columns date and station, and one for each variable."""
    names = list(VARIABLES)
    means, spreads, persistence = np.array(list(VARIABLES.values())).T
    row_precision = np.eye(len(STATIONS))
    for (first, second), correlation in ROW_EDGES.items():
        i, j = STATIONS.index(first), STATIONS.index(second)
        row_precision[i, j] = row_precision[j, i] = -correlation
    same_day, next_day = np.zeros((len(names), len(names))), np.diag(persistence)
    for (cause, effect), coefficients in COLUMN_EDGES.items():
        place = names.index(cause), names.index(effect)
        same_day[place], next_day[place] = coefficients

    rng = np.random.default_rng(seed)
    shocks = rng.standard_normal((_BURN_IN + _N_DAYS, len(STATIONS), len(names)))
    series = np.linalg.cholesky(np.linalg.inv(row_precision)) @ shocks
    spread_same_day = np.linalg.inv(np.eye(len(names)) - same_day)
    for day in range(1, len(series)):
        series[day] = (series[day] + series[day - 1] @ next_day) @ spread_same_day
    series = series[_BURN_IN:]
    values = means + spreads * series / series.std(axis=(0, 1))

    days = pd.date_range("2022-01-01", periods=_N_DAYS).strftime("%Y-%m-%d")
    index = pd.MultiIndex.from_product([days, STATIONS], names=["date", "station"])
    return pd.DataFrame(values.reshape(-1, len(names)).round(2), index, names).reset_index()
