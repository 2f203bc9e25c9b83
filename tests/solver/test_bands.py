import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kronspec.solver import dft, group_bands
from kronspec.solver.bands import band_width
from kronspec.solver.gram import GramStatistics
from kronspec.solver.statistics import DirectStatistics


def test_bands_hold_the_bins_of_the_papers_definition():
    series = np.random.default_rng(0).standard_normal((41, 2, 3))
    bands = group_bands(dft(series), 41, n_bands=3, half_window=2)
    for k, offset in np.ndindex(3, 5):
        wave = np.exp(-2j * np.pi * (5 * k + offset + 1) / 41 * np.arange(41))
        expected = np.tensordot(wave, series, 1) / np.sqrt(41)
        np.testing.assert_allclose(bands.coefficients[k, offset], expected, atol=1e-12)
    np.testing.assert_allclose(bands.frequencies, np.array([3, 8, 13]) / 41)


def test_default_widths_are_those_of_the_beijing_example():
    assert [band_width(364, n_bands) for n_bands in (3, 4, 5)] == [59, 45, 35]


@given(
    shape=st.tuples(*[st.integers(1, 5)] * 4),
    real=st.booleans(),
    kind=st.sampled_from([DirectStatistics, GramStatistics]),
)
def test_statistics_equal_the_papers_sums(shape, real, kind):
    n_bands, width, p, q = shape
    rng = np.random.default_rng(sum(shape))

    def draw(*size):
        return rng.standard_normal(size) + (0 if real else 1j * rng.standard_normal(size))

    coefficients, row, column = draw(*shape), draw(1, p, p).real, draw(n_bands, q, q)
    row, column = row + row.mT, column + column.conj().mT
    pairs = list(zip(coefficients, column, strict=True))
    expected_row = sum((d @ phi.conj() @ d.conj().T).real for band, phi in pairs for d in band)
    expected_column = [sum(d.T @ row[0] @ d.conj() for d in band) for band in coefficients]
    statistics = kind(coefficients)
    np.testing.assert_allclose(
        statistics.row(column)[0] * n_bands * width * q, expected_row, atol=1e-9
    )
    np.testing.assert_allclose(statistics.column(row) * width * p, expected_column, atol=1e-9)


def test_bins_of_another_length_are_refused():
    with pytest.raises(ValueError, match="dft of a series of 50 samples"):
        group_bands(np.zeros((10, 2, 2), complex), 50, 2)


def test_the_solver_loads_no_heavy_package():
    code = (
        "import sys, kronspec.solver as solver; solver.fit_path;"
        "print({'pandas', 'matplotlib', 'sklearn', 'snakemake'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
