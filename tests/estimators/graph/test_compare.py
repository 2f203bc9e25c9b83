import os
from pathlib import Path

import numpy as np
import pytest

from kronspec import compare_graphs


def subject(rng, first=0.45, n=200, spread=0.08):
    """A chain of columns whose strengths, like the units, are the subject's own."""
    series = rng.standard_normal((n + 2, 3, 5))
    for column, typical in ((1, first), (3, 0.4), (4, 0.4)):
        weight = typical + spread * rng.standard_normal()
        series[1:, :, column] += weight / np.sqrt(1 - weight**2) * series[:-1, :, column - 1]
    return series[2:] * rng.uniform(1, 10, (3, 5))


def changes(table):
    changed = table[table.changed]
    return (changed.graph + changed.source + changed.target).tolist()


def test_subjects_who_differ_among_themselves_are_no_change():
    rng = np.random.default_rng(0)
    tables = [compare_graphs(*([subject(rng) for _ in range(10)] for _ in "ab")) for _ in range(30)]
    assert sum(table.changed.any() for table in tables) <= 3


@pytest.mark.parametrize("after", [0.1, -0.45])
def test_a_link_that_weakens_or_turns_is_found(after):
    rng = np.random.default_rng(1)
    table = compare_graphs(
        [subject(rng) for _ in range(10)], [subject(rng, after) for _ in range(10)]
    )
    assert " ".join(table.columns) == "graph source target weight_a weight_b p_value changed"
    assert len(table) == 3 + 10 and changes(table) == ["column01"]
    weights = table[table.changed][["weight_a", "weight_b"]].to_numpy()[0]
    np.testing.assert_allclose(weights, [0.45, abs(after)], atol=0.07)


def test_two_periods_and_one_subject_against_a_group():
    rng = np.random.default_rng(2)
    before, after = (subject(rng, first, n=800, spread=0) for first in (0.45, 0.1))
    assert changes(compare_graphs(before, after)) == ["column01"]
    group = [subject(rng, n=800, spread=0.02) for _ in range(10)]
    assert changes(compare_graphs(group, after)) == ["column01"]


def test_groups_that_cannot_be_compared_are_named():
    series = subject(np.random.default_rng(0))
    with pytest.raises(ValueError, match=r"different columns \(5 and 4\)"):
        compare_graphs(series, series[..., :4])
    with pytest.raises(ValueError, match="Group B: The series has 5 samples"):
        compare_graphs(series, series[:5])
    with pytest.raises(ValueError, match="One period has 20 samples"):
        compare_graphs(series, series[:20])


def test_a_random_split_of_eeg_subjects_shows_no_change():
    if not (file := Path(os.environ.get("KRONSPEC_DATA", ""), "known-graphs/eeg.npz")).exists():
        pytest.skip("needs known-graphs/eeg.npz; set KRONSPEC_DATA")
    with np.load(file) as eeg:
        trials, names = eeg["Z"][..., ::4].astype(float), eeg["subject"]
    order = np.random.default_rng(0).permutation(np.unique(names))
    subjects = [np.concatenate(trials[names == name]) for name in order]
    assert not compare_graphs(subjects[::2], subjects[1::2]).changed.any()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_subject_may_lack_a_series():
    rng = np.random.default_rng(1)
    groups = [subject(rng) for _ in range(10)], [subject(rng, 0.1) for _ in range(10)]
    groups[0][3][:, 1, 4] = np.nan
    assert changes(compare_graphs(*groups)) == ["column01"]
