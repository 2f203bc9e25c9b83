"""How strong a link can look where there is only a detour through other nodes.

Conditioning removes a detour only if the nodes on it are measured exactly and act alike in all
replicates. Otherwise a faint echo is left, and a long record shows it.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.cluster import hierarchy
from scipy.spatial import distance

# Noise that makes up the share s of the node between leaves s / (1 - s) of the product of the
# two legs. This allows for as much noise as signal.
_IN_PHASE = 1.0
# Noise leaves no echo of the opposite sign, but smoothing does. So do two causes of one effect,
# whose true link is the whole product and should stay.
_OUT_OF_PHASE = 0.3
# What longer detours, and links that are not linear, leave of the weakest leg. Theory gives no
# bound for these; this one clears the echoes on rivers and in counts.
_OF_WEAKEST_LEG = 0.3


def detour_bounds(
    weights: NDArray[np.float64], first: NDArray, second: NDArray, opposes: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """For these pairs of a symmetric matrix of weights, the most that stronger legs could leave.

    `opposes` marks the pairs whose link has the opposite sign to its detours of two legs.
    """
    own, legs = weights[first, second], (weights[first], weights[second])
    products = np.sum(legs[0] * legs[1], axis=1, where=np.minimum(*legs) > own[:, None])
    weakest = _strongest_paths(weights)[first, second]
    return np.maximum(
        np.where(opposes, _OUT_OF_PHASE, _IN_PHASE) * products,
        _OF_WEAKEST_LEG * weakest * (weakest > own + 1e-12),
    )


def _strongest_paths(weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """The weakest leg of the strongest path between any two nodes, as in single linkage."""
    if len(weights) < 3:
        return weights
    tree = hierarchy.linkage(distance.squareform(1 - weights, checks=False), "single")
    return 1 - distance.squareform(hierarchy.cophenet(tree))


def opposes_detours(coherence: NDArray, first: NDArray, second: NDArray, size: int) -> NDArray:
    """Whether each link's (pairs, M) coherence is out of phase with its detours of two legs."""
    lines = np.full((size, size), -1)
    lines[first, second] = lines[second, first] = np.arange(len(first))
    pair, between = np.nonzero((lines[first] >= 0) & (lines[second] >= 0))

    def leg(start: NDArray, end: NDArray) -> NDArray:
        values = coherence[lines[start, end]]
        return np.where((start < end)[:, None], values, values.conj())

    detours = leg(first[pair], between) * leg(between, second[pair])
    return np.bincount(pair, np.vecdot(coherence[pair], detours).real, len(first)) < 0
