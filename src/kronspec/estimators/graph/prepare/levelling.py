"""Give every usable frequency about the same say, and none to those that a filter has emptied."""

import numpy as np
from numpy.typing import NDArray

from kronspec.estimators.graph.spectrum import Grid, running_median

# Of the usual power, after the autoregression has lifted what it can. Below this, much of a bin
# may have leaked from other frequencies.
_EMPTY = 0.1
_HIGHEST_PEAK = 4.0
_WINDOW = 33


def levelled(bins: NDArray, grid: Grid, *, pass_band: bool) -> tuple[NDArray, Grid, NDArray]:
    """Scale each bin, in place, by a factor that all series share.

    Returns the usable bins, their grid, and the smooth part of that factor.
    """
    flat = bins.reshape(len(bins), -1).view(bins.real.dtype)
    total = np.vecdot(flat, flat).astype(float) + 1e-30
    width = min(_WINDOW * len(grid.lengths), 1 + 2 * (len(total) // 8))
    level = running_median(total, width)
    ranked = np.sort(level)
    # A quarter of the power lies at levels below this one.
    usual = ranked[np.searchsorted(np.cumsum(ranked), ranked.sum() / 4)]
    is_usable = level > _EMPTY * usual
    gain = np.sqrt(usual / np.maximum(level, _EMPTY * usual))
    turned_down = np.sqrt(np.minimum(_HIGHEST_PEAK * level / total, 1))
    flat *= (gain * turned_down).astype(flat.dtype)[:, None]
    if pass_band and 8 <= is_usable.sum() < len(is_usable):
        return bins[is_usable], grid.only(is_usable), gain[is_usable]
    return bins, grid, gain
