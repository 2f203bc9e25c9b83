import numpy as np
import pytest

from kronspec.estimators.graph.spectrum import Grid, Mixer


def complex_noise(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


@pytest.mark.parametrize("size", [3, 40])
@pytest.mark.parametrize("transposed", [False, True])
def test_the_gram_matrices_are_those_of_the_definition(size, transposed):
    bins = complex_noise(np.random.default_rng(0), 15, size, size)
    bins = bins.mT if transposed else bins
    bands = Grid.of([32]).bands(4)
    expected = [np.einsum("kri,krj->kij", bins[b], bins[b].conj()).mean(axis=0) for b in bands]
    np.testing.assert_allclose(bands.gram(bins), expected, atol=1e-10)


@pytest.mark.parametrize(("p", "q", "density"), [(1, 4, 1), (4, 1, 1), (5, 4, 1), (90, 70, 0.01)])
@pytest.mark.parametrize("is_real", [False, True])
def test_every_route_of_the_mixer_is_a_matrix_product(p, q, density, is_real):
    rng, grid = np.random.default_rng(1), Grid.of([16])
    bins, bands = complex_noise(rng, 7, q, p).mT, grid.bands(2)
    matrices = complex_noise(rng, 2, p, p) * (rng.random((2, p, p)) < density)
    matrices = matrices.real if is_real else matrices
    expected = np.repeat(matrices, bands.counts, axis=0) @ bins
    mixed = Mixer(matrices, bands.lower_edges)(bins, grid.frequencies)
    np.testing.assert_allclose(mixed, expected, atol=1e-10)


def test_dropping_a_sample_leaves_the_bins_where_they_were():
    series = np.random.default_rng(0).standard_normal((1461, 2, 2))
    whole, shorter = Grid.of([1461]), Grid.of([1460])
    np.testing.assert_array_equal(whole.frequencies, shorter.frequencies)
    (back,) = whole.invert(whole.transform([series]))
    assert np.abs(back - series).max() < 0.15  # All but the bins at 0 and 1/2.
