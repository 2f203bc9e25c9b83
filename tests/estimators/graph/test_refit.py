import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kronspec.estimators.graph.factors.refit import refit


def random_statistic(seed, bands, size, vectors):
    data = np.random.default_rng(seed).standard_normal((bands, size, 2 * vectors)).view(complex)
    return data @ data.conj().mT / (2 * vectors)


@given(seed=st.integers(0, 10**6), density=st.floats(0, 1), common=st.sampled_from([0, 1000]))
def test_refit_matches_the_statistic_on_the_graph_and_is_zero_off_it(seed, density, common):
    statistic = random_statistic(seed, 2, 7, 30) + common
    upper = np.triu(np.random.default_rng(seed).random((7, 7)) < density, 1)
    graph = upper | upper.T
    precision, log_det, converged = refit(statistic, graph, exact=True)
    free = graph | np.eye(7, dtype=bool)
    assert converged
    assert np.abs(precision[:, ~free]).max(initial=0) < 1e-3
    np.testing.assert_allclose(
        np.linalg.inv(precision)[:, free], statistic[:, free], rtol=1e-3, atol=1e-3
    )
    assert log_det.sum() == pytest.approx(np.linalg.slogdet(precision).logabsdet.sum())
