import numpy as np
import pytest
from scipy import signal, stats

from kronspec.data.model import COLUMN_GRAPHS
from kronspec.data.simulate import Model, simulate


@pytest.mark.parametrize(
    "settings",
    [
        {"column_density": 0.2},
        {
            "column_graph": "chain",
            "coupling": 2,
            "min_lag": 4,
            "max_lag": 6,
            "innovations": "uniform",
        },
        {"column_graph": "hub", "persistence": 0.6, "innovations": "exponential"},
    ],
)
def test_spectrum_is_the_kronecker_product_of_the_truth(settings):
    series, truth = simulate(Model(p=2, q=3, row_graph="chain", **settings), 200_000, seed=0)
    vectors = series.mT.reshape(len(series), -1).T
    frequencies, estimate = signal.csd(vectors[None], vectors[:, None], nperseg=128, detrend=False)
    expected = np.linalg.inv(np.kron(truth.column_precision(frequencies), truth.row_precision))
    error = np.moveaxis(estimate, -1, 0)[1:-1] / 2 - expected[1:-1]
    assert np.linalg.norm(error) < 0.06 * np.linalg.norm(expected)


@pytest.mark.parametrize("family", COLUMN_GRAPHS)
def test_column_graph_is_the_support_of_the_inverse_spectrum(family):
    for seed in range(10):
        _, truth = simulate(Model(p=1, column_graph=family), 4, seed)
        support = truth.column_precision([0.11, 0.37]).any(axis=0) & ~np.eye(15, dtype=bool)
        assert np.array_equal(truth.column_graph, support)


def test_the_papers_example_has_its_stated_properties():
    truths = [simulate(Model(), 4, seed)[1] for seed in range(100)]
    assert np.mean([truth.row_graph.sum() / 210 for truth in truths]) == pytest.approx(
        0.05, abs=0.01
    )
    for truth in truths:
        assert np.linalg.eigvalsh(truth.row_precision)[0] == pytest.approx(0.5)
        assert not truth.column_graph[np.kron(np.eye(3), np.ones((5, 5))) == 0].any()
        companion = np.vstack([np.hstack(truth.coefficients), np.eye(30, 45)])
        assert np.abs(np.linalg.eigvals(companion)).max() <= 0.95


def test_the_process_does_not_depend_on_length_or_innovations():
    first, second = simulate(Model(), 10, 3)[1], simulate(Model(innovations="student_t"), 99, 3)[1]
    assert np.array_equal(first.coefficients, second.coefficients)
    assert np.array_equal(first.row_precision, second.row_precision)


@pytest.mark.parametrize(
    ("kind", "law"),
    [
        ("gaussian", stats.norm()),
        ("exponential", stats.expon(-1)),
        ("uniform", stats.uniform(-(3**0.5), 12**0.5)),
        ("student_t", stats.t(3, scale=3**-0.5)),
    ],
)
def test_innovations_follow_their_law(kind, law):
    series, _ = simulate(Model(p=1, q=1, column_graph="empty", innovations=kind), 5000, seed=0)
    assert stats.kstest(series.ravel() * 0.5**0.5, law.cdf).pvalue > 0.001


def test_heterogeneous_rows_have_their_own_autocorrelation():
    model = Model(p=3, q=2, row_graph="empty", column_graph="empty", row_heterogeneity=0.5)
    series, _ = simulate(model, 20_000, seed=0)
    correlation = (series[1:] * series[:-1]).mean(axis=(0, 2)) / series.var(axis=0).mean(axis=1)
    np.testing.assert_allclose(correlation, [-0.5, 0, 0.5], atol=0.03)


@pytest.mark.parametrize(
    "bad",
    [
        {"p": 0},
        {"row_graph": "ring"},
        {"persistence": 1},
        {"min_lag": 5},
        {"sensor_noise": -1},
        {"counts": 5, "log_normal": 1},
        {"copies": 1},
        {"copies": 0.5, "q": 1},
        {"matrix_autoregression": 2},
        {"row_delay": 2, "matrix_autoregression": 1},
        {"persistence": 0.5, "matrix_autoregression": 1},
    ],
)
def test_impossible_models_are_refused_by_key(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        Model(**bad)


def test_departures_leave_the_truth_and_have_their_stated_size():
    base = {"p": 6, "q": 4, "row_graph": "chain", "column_graph": "chain"}
    plain, truth = simulate(Model(**base), 4000, seed=0)
    jumping, same = simulate(Model(**base, jumps=0.01), 4000, seed=0)
    assert np.array_equal(truth.coefficients, same.coefficients)
    assert np.any(jumping != plain, axis=(1, 2)).sum() == 40
    assert np.isnan(simulate(Model(**base, missing=0.25), 4000, 0)[0]).mean() == pytest.approx(
        0.25, abs=0.01
    )
    np.testing.assert_allclose(
        np.log(simulate(Model(**base, log_normal=0.7), 4000, 0)[0]).std(axis=0), 0.7
    )
    sizes = np.log(simulate(Model(**base, volatility=0.5), 4000, 0)[0] / plain)
    assert np.ptp(sizes, axis=(1, 2)).max() < 1e-9 and sizes.std() == pytest.approx(0.5, abs=0.1)
    for kind in ("butterworth", "fir", "ideal"):
        frequencies, power = signal.welch(
            simulate(Model(**base, band_pass=kind), 4000, 0)[0], axis=0
        )
        assert power[frequencies > 0.3].max() < 1e-3 * power[np.abs(frequencies - 0.1) < 0.03].min()


def test_delayed_rows_are_linked_at_one_lag_that_is_not_zero():
    series, _ = simulate(
        Model(p=2, q=8, row_graph="chain", column_graph="empty", row_delay=3), 4000, 0
    )
    by_lag = {lag: np.mean(series[:, 0] * np.roll(series[:, 1], lag, 0)) for lag in range(-5, 6)}
    (lag,) = [lag for lag, covariance in by_lag.items() if abs(covariance) > 0.1]
    assert 1 <= abs(lag) <= 3


CHAINS = {"p": 8, "q": 4, "row_graph": "chain", "column_graph": "chain"}


def test_sensor_noise_is_white_of_the_stated_size_and_moves_no_gap():
    plain, _ = simulate(Model(**CHAINS, own_dynamics=0.9), 8000, 0)
    noise = simulate(Model(**CHAINS, own_dynamics=0.9, sensor_noise=0.6), 8000, 0)[0] - plain
    np.testing.assert_allclose(noise.std(axis=0) / plain.std(axis=0), 0.6, rtol=0.04)
    correlations = np.corrcoef(np.hstack([noise[1:], noise[:-1]]).reshape(7999, -1).T)
    assert np.abs(correlations - np.eye(64)).max() < 0.05
    gaps = [simulate(Model(**CHAINS, missing=0.2, sensor_noise=s), 99, 0)[0] for s in (0, 1)]
    assert np.array_equal(*np.isnan(gaps))


def test_counts_are_poisson_around_a_log_rate_that_follows_the_series():
    from sklearn.linear_model import PoissonRegressor

    scores = stats.zscore(simulate(Model(**CHAINS), 4000, 0)[0]).reshape(-1, 1)
    counts = simulate(Model(**CHAINS, counts=5), 4000, 0)[0].ravel()
    assert np.array_equal(counts, counts.round()) and counts.mean() == pytest.approx(5, abs=0.03)
    fit = PoissonRegressor(alpha=0).fit(scores, counts)
    assert fit.coef_[0] == pytest.approx(0.5, abs=0.01)
    rates = fit.predict(scores)
    assert np.mean((counts - rates) ** 2 / rates) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    "graphs",
    [
        {"row_graph": "chain", "column_graph": "hub"},
        {"row_density": 0.5, "column_density": 0.1},
    ],
)
def test_a_matrix_autoregression_has_the_graphs_of_its_inverse_spectrum(graphs):
    series, truth = simulate(Model(p=5, q=4, matrix_autoregression=1, **graphs), 100_000, 2)
    past, present = series[:-1].reshape(-1, 20), series[1:].reshape(-1, 20)
    step = np.linalg.lstsq(past, present)[0].T
    np.testing.assert_allclose(np.cov((present - past @ step.T).T), np.eye(20), atol=0.02)
    sizes = np.linalg.svdvals(step.reshape(5, 4, 5, 4).transpose(0, 2, 1, 3).reshape(25, 16))
    assert sizes[1] < 0.02 * sizes[0] and np.diag(step).min() > 0.35  # A Kronecker product.
    whitener = np.eye(20) - np.where(np.abs(step) > 0.02, step, 0) * np.exp(1j)
    linked = (whitener.conj().T @ whitener != 0).reshape(5, 4, 5, 4)
    for graph, axes in ((truth.row_graph, (1, 3)), (truth.column_graph, (0, 2))):
        assert graph.any() and np.array_equal(
            graph, linked.any(axes) ^ np.eye(len(graph), dtype=bool)
        )


def test_copies_join_rows_that_are_no_neighbours_in_some_columns_only():
    plain, truth = simulate(Model(**CHAINS, unit_spread=2), 50, 0)
    series, _ = simulate(Model(**CHAINS, unit_spread=2, copies=0.5), 50, 0)
    equal = np.triu((series[:, :, None] == series[:, None]).all(axis=0).transpose(2, 0, 1), 1)
    assert sorted(equal.sum(axis=(1, 2))) == [0, 0, 2, 2]
    assert not (equal & truth.row_graph).any()
    assert (series != plain).any(axis=0).sum() == 4
    with pytest.raises(ValueError, match="two rows that are not linked"):
        simulate(Model(p=2, row_graph="chain", copies=0.5), 50, 0)
