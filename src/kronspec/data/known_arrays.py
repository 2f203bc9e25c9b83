"""From the published files of each data set with a known graph to its series and links."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

Arrays = dict[str, Any]

# The Danube's table starts every gauge's record in its first line, whatever the date. The records
# begin with the water year, on 1 November of these years.
_FIRST_YEARS = (
    *(1900, 1900, 1925, 1923, 1925, 1900, 1923, 1923, 1923, 1953, 1900, 1900, 1920, 1925, 1958),
    *(1958, 1958, 1958, 1949, 1959, 1900, 1950, 1920, 1929, 1900, 1958, 1930, 1950, 1900, 1900),
    1956,
)
# The last gauge's floods line up with its neighbours' only if it began this many days earlier.
_LAST_GAUGE_DAYS = 3
_DANUBE_DAYS = np.arange("1960-01-01", "2010-01-01", dtype="datetime64[D]")


def netsim(series: Path, structure: Path) -> Arrays:
    """The structure lists, for each node in turn, which of the others drive it."""
    Z = np.load(series, allow_pickle=False)[..., 0].mT
    driven = ~np.eye(Z.shape[2], dtype=bool)
    driven[driven.copy()] = np.loadtxt(structure) != 0
    return {"Z": Z.astype(np.float32), "links": driven.T}


def finance(*files: Path) -> Arrays:
    """Each market has a file of returns, then one with lines of cause, effect and lag."""
    Z = np.array([np.loadtxt(file, delimiter=",", skiprows=1) for file in files[::2]], np.float32)
    links = np.zeros((len(Z), Z.shape[2], Z.shape[2]), bool)
    for market, file in zip(links, files[1::2], strict=True):
        causes, effects, _ = np.loadtxt(file, int, delimiter=",", unpack=True)
        market[causes, effects] = causes != effects
    return {"Z": Z, "links": links}


def danube(workspace: Path) -> Arrays:
    """The logarithm of daily discharge in the fifty years that all gauges share."""
    try:
        import rdata
    except ImportError:
        raise ImportError("its source needs rdata. Run `pip install rdata`.") from None
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of R's tibbles
        river = rdata.read_rda(workspace)["danube"]
    starts = np.array([f"{year}-11-01" for year in _FIRST_YEARS], "datetime64[D]")
    starts[-1] -= _LAST_GAUGE_DAYS
    lines = (_DANUBE_DAYS[:, None] - starts).astype(int)
    discharge = np.take_along_axis(np.asarray(river["data_raw"]), lines, axis=0)
    links = np.zeros((len(starts), len(starts)), bool)
    links[*(river["flow_edges"].astype(int) - 1).T] = True
    names = [f"{name}{number}" for number, name in enumerate(river["info"]["RivNames"], 1)]
    return {"Z": np.log(discharge).astype(np.float32), "links": links, "columns": np.array(names)}
