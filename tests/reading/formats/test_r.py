"""Files written by R itself, with inputs/r/write.R."""

import gzip
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

rdata = pytest.importorskip("rdata")

FOLDER = Path(__file__).parents[1] / "inputs/r"


@pytest.mark.parametrize(
    ("name", "start", "step"),
    [
        ("xts_tokyo.rds", "2020", "D"),
        ("posixlt.rds", "2020", "D"),
        ("ascii.rds", "2020", "D"),
        ("data_table.rds", "2020", "D"),
        ("workspace.RData", "2020", "D"),
        ("yearmon.rds", "2020", "MS"),
        ("stata_months.rds", "2020", "MS"),
        ("yearqtr.rds", "2020", "QS"),
        ("autumn.rds", "2020-10-24 10:00", "h"),
    ],
)
def test_every_class_of_time(read, known, name, start, step):
    panel = read(FOLDER / f"made_{name}")
    np.testing.assert_array_equal(panel.times, pd.date_range(start, periods=24, freq=step))
    np.testing.assert_array_equal(panel.values[:, 0], known(24, 2))
    assert panel.columns == ("a", "b")


def test_what_is_no_data_is_named_and_a_model_can_still_be_opened(read, known):
    assert "'model', 'doubled', 'space'" in read(FOLDER / "made_workspace.RData").notes[0]
    panel = read(FOLDER / "made_workspace.RData", sheet="model$model")
    np.testing.assert_array_equal(panel.values[:, 0], known(24, 2))


def test_matrices_frames_and_long_integers_as_columns(read, known):
    panel = read(FOLDER / "made_odd_columns.rds")
    assert panel.columns == ("m.a", "m.b", "inner.count")
    np.testing.assert_allclose(panel.values[:, 0], np.c_[known(24, 2), 100 * known(24)])
    assert "Left out 'notes'" in panel.notes[0]


def test_value_labels_name_rows_unless_the_options_go_by_codes(read):
    assert read(FOLDER / "made_sites.rds", row="site").rows == ("Oslo", "Tromsø")
    assert read(FOLDER / "made_sites.rds", row="site", rows=[2, 1]).rows == ("2", "1")


def test_lists(read, known):
    first, second = read(FOLDER / "made_trials.rds")
    np.testing.assert_array_equal(first.values[:, 0], known(24, 3))
    np.testing.assert_array_equal(second.values[:, 0], known(20, 3, after=100))
    for options in ({"recording": "file"}, {"axes": "recording,time,column"}):
        panels = read(FOLDER / "list_of_matrices.rds", **options)
        assert [(each.name, each.shape) for each in panels] == [
            (s, (24, 1, 3)) for s in ("s1", "s2")
        ]
    with pytest.raises(ValueError, match=r"sheet='study.patients.X'.*sheet='study.controls.X'"):
        read(FOLDER / "made_nested.rds")
    controls = read(FOLDER / "made_nested.rds", sheet="controls.X")
    np.testing.assert_array_equal(controls, known(24, 3, 2, after=500))


def test_dates_among_the_dimnames_tell_the_time_axis(read, known):
    panel = read(FOLDER / "made_dates_last.rds")
    np.testing.assert_array_equal(panel, np.moveaxis(known(2, 3, 24), 2, 0))


def test_an_array_past_the_limit_is_refused_before_it_is_unpacked(read):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="1,600,000 values, above the limit"):
            read(FOLDER / "made_large.rds", max_values=1000)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1_600_000


def test_an_rdata_without_its_private_parser_still_reads(read, known, monkeypatch):
    monkeypatch.delattr(rdata.parser, "_parser")
    np.testing.assert_array_equal(read(FOLDER / "made_posixlt.rds").values[:, 0], known(24, 2))


def test_only_a_file_that_is_cut_off_is_called_damaged(read):
    whole = gzip.decompress((FOLDER / "berlin.rds").read_bytes())
    with pytest.raises(ValueError, match="may be damaged"):
        read(whole[:500], "a.rds")
    with pytest.raises(ValueError, match="not written by save or saveRDS"):
        read(b"date,a\n", "a.rds")
