from itertools import combinations

import numpy as np
from scipy.signal import csd

from kronspec.data import example


def test_the_stated_edges_are_those_of_the_process(monkeypatch):
    monkeypatch.setattr(example, "_N_DAYS", 20_000)
    names = list(example.VARIABLES)
    values = example.example_table(seed=1)[names].to_numpy().reshape(20_000, 6, 6)

    def linked(series, labels):
        spectrum = csd(series[:, :, None], series[:, None, :], nperseg=64, axis=0)[1]
        precision = np.linalg.inv(spectrum[2:-1])
        root = np.sqrt(np.einsum("kii->ki", precision).real)
        coherence = np.abs(precision / root[:, :, None] / root[:, None, :]).mean(axis=0)
        pairs = combinations(range(len(labels)), 2)
        return {(labels[i], labels[j]) for i, j in pairs if coherence[i, j] > 0.1}

    assert linked(values[:, :, 0], example.STATIONS) == set(example.ROW_EDGES)
    assert linked(values[:, 0, :], names) == set(example.COLUMN_EDGES)
