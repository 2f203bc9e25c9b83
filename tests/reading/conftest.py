import warnings

import numpy as np
import pandas as pd
import pytest

from kronspec.data import DataWarning, read_panel


class Sample:
    """A small panel, and the tables that hold it."""

    rows = ("NA", "São Paulo", "Zürich")
    columns = ("NO2", "PM2.5")

    def __init__(self, times=None):
        self.times = pd.date_range("2021-01-01", periods=30) if times is None else times
        shape = (len(self.times), 3, 2)
        self.values = np.random.default_rng(0).normal([0, 1500], [5, 600], shape).round(2)

    def table(self):
        index = pd.MultiIndex.from_product([self.times, self.rows], names=["date", "site"])
        return pd.DataFrame(self.values.reshape(-1, 2), index, self.columns).reset_index()

    def long(self):
        return self.table().melt(["date", "site"], var_name="gas", value_name="level")

    def wide(self):
        pairs = pd.MultiIndex.from_product([self.rows, self.columns])
        return pd.DataFrame(self.values.reshape(-1, 6), pd.Index(self.times, name="date"), pairs)

    def check(self, panel):
        assert (panel.rows, panel.columns) == (self.rows, self.columns)
        np.testing.assert_allclose(panel.values, self.values, rtol=1e-12)
        if isinstance(self.times, pd.DatetimeIndex):
            np.testing.assert_array_equal(panel.times, self.times.to_numpy())


@pytest.fixture
def sample():
    return Sample()


@pytest.fixture
def sample_at():
    return Sample


@pytest.fixture
def read(tmp_path):
    """read_panel without warnings. Bytes, or text of several lines, are first saved as a file."""

    def read(source, name="data.csv", **options):
        if isinstance(source, str) and "\n" in source:
            source = source.encode()
        if isinstance(source, bytes):
            (tmp_path / name).write_bytes(source)
            source = tmp_path / name
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", DataWarning)
            return read_panel(source, **options)

    return read


@pytest.fixture
def known():
    """The values of inputs/r/write.R and inputs/matlab/write.m."""

    def known(*shape, after=0):
        counts = after + 1 + np.arange(np.prod(shape))
        return (counts**3 % 1009 / 100).reshape(shape, order="F")

    return known
