"""Find samples that several recordings hold, such as overlapping epochs or one listed twice."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from kronspec.data.panel import FEWEST_SAMPLES

# The steps of the shortest recording that a fit takes.
_WINDOW = FEWEST_SAMPLES - 1
# Fewer moves than this can agree by chance, as in counts that are mostly 0.
_FEWEST_MOVES = 24
# Of a typical step: more than single precision rounds away.
_TOLERANCE = 1e-4


def shared_starts(recordings: Sequence[NDArray]) -> NDArray[np.intp]:
    """How many of each recording's first samples another holds that starts earlier, or as early
    and comes first. Steps are compared, since each epoch may have had its own mean removed."""
    shared = np.zeros(len(recordings), np.intp)
    if len(recordings) == 1:
        return shared
    steps = [np.nan_to_num(np.diff(r.reshape(len(r), -1), axis=0), copy=False) for r in recordings]
    size = np.sum([np.abs(each).sum(axis=0) for each in steps], 0) / sum(map(len, steps)) + 1e-300
    # Any weights do, if no two patterns of steps are likely to give the same sum.
    weights, kernel = np.cos(np.arange(len(size))) / size, np.cos(np.arange(_WINDOW) ** 2)
    keys = [np.convolve(each @ weights, kernel, "valid") for each in steps]
    owners = np.repeat(np.arange(len(keys)), [*map(len, keys)])
    places = np.concatenate([np.arange(len(each)) for each in keys])
    order = np.argsort(joined := np.concatenate(keys))
    starts = np.array([each[0] for each in keys])
    slack = _TOLERANCE * np.sqrt(len(size))
    ranges = np.searchsorted(joined[order], [starts - slack, starts + slack])
    for later, (low, high) in enumerate(ranges.T):
        for match in order[low:high] if starts[later] else ():
            earlier, place = owners[match], places[match]
            if earlier == later or (place == 0 and earlier > later):
                continue
            ours = steps[later][: len(steps[earlier]) - place]
            theirs = steps[earlier][place : place + len(ours)]
            if np.count_nonzero(ours) >= _FEWEST_MOVES and np.all(
                np.abs(ours - theirs) <= 10 * _TOLERANCE * size
            ):
                shared[later] = max(shared[later], len(ours) + 1)
    return shared


def used_once(recordings: Sequence[NDArray], shared: NDArray[np.intp]) -> list[NDArray]:
    """The recordings with gaps in place of their first `shared` samples."""
    return [
        np.where(np.arange(len(each))[:, None, None] < count, np.nan, each) if count else each
        for each, count in zip(recordings, shared, strict=True)
    ]
