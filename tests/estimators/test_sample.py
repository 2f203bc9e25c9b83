import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from kronspec.data import Panel
from kronspec.estimators.sample import as_sample

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def series(*shape, time=0, memory=0.7):
    return lfilter([1], [1, -memory], np.random.default_rng(3).normal(size=shape), axis=time)


def test_a_4d_array_is_a_stack_of_recordings():
    stack = series(5, 40, 3, 2, time=1)
    np.testing.assert_array_equal(as_sample(stack).recordings, stack)


@pytest.mark.parametrize("memory", [0, 0.7])
@pytest.mark.parametrize("shape", [(200, 8, 3), (300, 6, 2, 3), (100, 10, 60)])
def test_many_short_recordings_raise_no_warning(shape, memory):
    assert len(as_sample(list(series(*shape, time=1, memory=memory))).recordings) == shape[0]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (series(12, 8, 30, time=2), r"moveaxis\(Z, 2, 0\)"),
        (series(6, 500, memory=0), r"moveaxis\(Z, 1, 0\)"),
        (series(40, 100, 6, time=1), r"list\(Z\)"),
        (list(series(5, 10, 200, time=2)), "axis 1 looks more like it"),
        (series(5, 4, 3, 200, time=3), "axis 2 looks more like it"),
    ],
)
def test_time_on_another_axis_is_pointed_out(data, message):
    with pytest.warns(UserWarning, match=message):
        as_sample(data)


def test_more_series_than_samples_is_no_cause_for_a_warning():
    with warnings.catch_warnings(action="error"):
        as_sample(series(40, 3, 300) + np.linspace(0, 50, 300))
        as_sample(series(64, 100, 100, memory=0))


def test_filled_values_are_gaps_only_for_those_who_ask():
    values = series(20, 2, 2)
    observed = np.ones(values.shape, dtype=bool)
    observed[3, 1, 0] = False
    panel = Panel(values, "ab", "xy", np.arange(20), observed=observed)
    np.testing.assert_array_equal(np.isnan(as_sample(panel, gaps=True).recordings[0]), ~observed)
    np.testing.assert_array_equal(as_sample(panel).recordings[0], values)
    assert replace(panel, values=values[:9], times=np.arange(9)).observed.shape == (9, 2, 2)


def test_polars_frames():
    polars = pytest.importorskip("polars")
    values = series(30, 2)
    frame = polars.DataFrame(values, schema=["a", "b"])
    for source in (frame, frame.lazy()):
        sample = as_sample(source)
        assert sample.columns == ("a", "b")
        np.testing.assert_array_equal(sample.recordings[0][:, 0], values)


def test_mne_objects_give_their_good_data_channels():
    mne = pytest.importorskip("mne")
    info = mne.create_info(["Fz", "Cz", "Pz", "STI"], 100, ["eeg", "eeg", "eeg", "stim"])
    info["bads"] = ["Cz"]
    trials = series(3, 4, 50, time=2)
    with pytest.warns(UserWarning, match="Left out the channels Cz, STI"):
        epochs = as_sample(mne.EpochsArray(trials, info, verbose=False))
    assert epochs.columns == ("Fz", "Pz")
    np.testing.assert_array_equal(np.squeeze(epochs.recordings), trials[:, [0, 2]].swapaxes(1, 2))
    raw = mne.io.RawArray(trials[0], info, verbose=False)
    raw.set_annotations(mne.Annotations(0.1, 0.05, "BAD_blink"))
    expected = trials[0, [0, 2]].T.copy()
    expected[10:15] = np.nan
    with pytest.warns(UserWarning, match="Left out"):
        np.testing.assert_array_equal(as_sample(raw, gaps=True).recordings[0][:, 0], expected)
