import numpy as np
import pytest

from kronspec.estimators.graph.drivers.low_rank import splits


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("is_real", [False, True])
def test_an_exact_spectrum_splits_into_its_chain_and_its_drivers(count, is_real, seed):
    rng, size = np.random.default_rng(seed), 20
    phases = np.ones((3, 1, 1)) if is_real else np.exp(1j * rng.uniform(0, 6, (3, 1, 1)))
    upper = 0.35 * np.eye(size, k=1) * phases
    own = np.linalg.inv(np.eye(size) + upper + upper.conj().mT)
    loadings = rng.uniform(0.5, 1.5, (3, size, count)) * rng.choice([-1, 1], (size, count))
    if not is_real:
        loadings = loadings * np.exp(1j * rng.uniform(0, 6, loadings.shape))
    *_, (found, graph) = splits(own + loadings @ loadings.conj().mT, count, vectors=1e6)
    np.testing.assert_array_equal(graph, np.abs(upper + upper.mT)[0] > 0)
    np.testing.assert_allclose(found, own, atol=0.05)
