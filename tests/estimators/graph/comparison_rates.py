"""How often `compare_graphs` finds a change in simulated groups: docs/comparisons.md's table.

python tests/estimators/graph/comparison_rates.py [RUNS]
"""

import sys
import warnings

import numpy as np
from scipy.signal import lfilter

from kronspec import compare_graphs

FIRST_SEED = 50_000
# The numbers and lengths of both groups' recordings.
SIZES = [
    ((10, 200), (10, 200)),
    ((3, 200), (30, 200)),
    ((1, 100), (10, 1000)),
    ((10, 50), (10, 500)),
    ((1, 800), (1, 800)),
    ((1, 100), (1, 2000)),
]


def recording(rng, n, links=None):
    """3 x 5 series: white noise, or slow ones in a chain of rows, with these weights between the
    columns 0 - 1 and 3 - 4 at a delay of 1, and 2 - 3 at once."""
    series = rng.standard_normal((n + 50, 3, 5))
    if links is None:
        return series[50:]
    for row in (1, 2):
        series[:, row] += 0.5 * series[:, row - 1]
    for column, delay, link in zip((1, 3, 4), (1, 0, 1), np.clip(links, -0.9, 0.9), strict=True):
        series[..., column] += (
            link / np.sqrt(1 - link**2) * np.roll(series[..., column - 1], delay, 0)
        )
    return lfilter([1], [1, -0.6], series, axis=0)[50:]


def groups(rng, sizes, spread, change=0.0, paired=False):
    """Subjects' weights lie about 0.4 by `spread`; None is white noise. The first group's link
    0 - 1 is stronger by `change`."""
    if spread is None:
        return [[recording(rng, n) for _ in range(count)] for count, n in sizes]
    links = [0.4 + spread * rng.standard_normal((count, 3)) for count, _ in sizes]
    links[0] = links[1 if paired else 0] + [change, 0, 0]
    return [
        [recording(rng, n, own) for own in each] for each, (_, n) in zip(links, sizes, strict=True)
    ]


def rate(seeds, sizes, spread, change=0.0, same_subjects=False, **settings):
    """The share of runs that find the change, or any if there is none."""
    found = 0
    for seed in seeds:
        a, b = groups(np.random.default_rng(seed), sizes, spread, change, same_subjects)
        changes = compare_graphs(a, b, **settings).query("changed")
        if change:
            changes = changes.query("graph == 'column' and source == '0' and target == '1'")
        found += len(changes) > 0
    return found / len(seeds)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    seeds = range(FIRST_SEED, FIRST_SEED + (int(sys.argv[1]) if sys.argv[1:] else 200))
    twice = ((12, 200), (12, 200))
    for sizes, paired in [*((sizes, False) for sizes in SIZES), (twice, True)]:
        # Two single recordings are two periods of one subject.
        spread = 0.1 if sizes[1][0] > 1 else 0.0
        cases = [(seeds, each, 0) for each in dict.fromkeys([None, 0.0, spread])]
        cases += [(seeds[: len(seeds) // 2], spread, change) for change in (0.12, -0.4)]
        rates = [rate(runs, sizes, *case, paired, paired=paired) for runs, *case in cases]
        print(sizes, "paired" * paired, *(f"{each:.1%}" for each in rates), sep=" | ", flush=True)
