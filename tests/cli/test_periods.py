import re
import shlex
from math import inf

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from kronspec import Panel, load_fit, read_panel
from kronspec.cli import build_parser, main, periods
from kronspec.report import figures
from kronspec.report.command import fit_command


def panel_of(step, unit):
    return Panel(np.zeros((9, 1, 2)), ("a",), ("x", "y"), step * np.arange(9), step, unit)


def in_samples(line, panel):
    words = ["fit", "--periods", *shlex.split(line), "data.csv", "--out", "out"]
    arguments = build_parser().parse_args(periods.attach_values(words))
    assert arguments.files == ["data.csv"]
    return periods.parse(arguments.periods).in_samples(panel)


@pytest.mark.parametrize(
    "line",
    [
        *("8Hz 12Hz", "12hz 8hz", "8-12Hz", "8,12Hz", "8 12 Hz", "8 Hz to 12 Hz", "'8–12 Hz'"),  # noqa: RUF001
        *("20 30", "20,30", "30-20", "20, 30", "20:30", "'(20, 30)'", "2e1 30 samples", "20 to 30"),
        "83.333333ms 0.125s",
    ],
)
def test_spellings_of_the_alpha_band_at_240_hz(line):
    assert in_samples(line, panel_of(1 / 240, "second")) == pytest.approx((20, 30))


@pytest.mark.parametrize(
    ("line", "step", "unit", "expected"),
    [
        ("2d 30d", 6, "hour", (8, 120)),
        ("6h inf", 15, "minute", (24, inf)),
        ("18mo 8y", 1, "quarter", (6, 32)),
        ("1h 1w", 1, "day", (2, 7)),
        ("0 4Hz", 0.01, "second", (25, inf)),
        ("8 inf", 0.5, "time unit", (8, inf)),
    ],
)
def test_units_become_samples(line, step, unit, expected):
    assert in_samples(line, panel_of(step, unit)) == pytest.approx(expected)


def test_a_week_has_five_trading_days():
    days = pd.bdate_range("2020-01-06", periods=501, name="date")
    table = pd.DataFrame(np.random.default_rng(0).standard_normal((501, 2)), days, ["x", "y"])
    assert in_samples("3d 4w", read_panel(table)) == pytest.approx((3, 20))


@pytest.mark.parametrize("unit", ["sample", "time unit"])
def test_units_need_a_known_step(unit):
    with pytest.raises(ValueError, match="times of these data have no unit"):
        in_samples("8Hz 12Hz", panel_of(1, unit))


def test_a_file_is_not_taken_for_a_unit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "days").mkdir()
    assert periods.attach_values(["--periods", "8", "32", "days"]) == ["--periods=8 32", "days"]
    assert periods.attach_values(["--periods", "8,32", "days"]) == ["--periods", "8,32", "days"]


def test_the_command_of_a_configs_periods_gives_them_back():
    words = shlex.split(fit_command(["a.csv"], {}, "adaptive", {"periods": [8, inf]}, "out"))
    given = build_parser().parse_args(periods.attach_values(words[1:])).periods
    assert periods.parse(given).in_samples(panel_of(1, "day")) == (8, inf)


@pytest.mark.parametrize("smooth", [True, False])
def test_the_periods_suggested_for_a_smooth_record_find_its_slow_link(
    smooth, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(figures, "save_figure", lambda figure, path: None)
    own = np.random.default_rng(2).standard_normal((8192, 6))
    if smooth:
        slow = np.fft.irfft(np.fft.rfft(own[:, 0]) * (np.fft.rfftfreq(8192) < 1 / 128))
        own[:, 1] += 0.6 * slow
        own = signal.lfilter([1], [1, -0.99], own, axis=0)
    np.save("z.npy", own[:, None])
    command = ["fit", "z.npy", "--out", "out"]
    assert main(command) == 0 and load_fit("out").edges_.empty
    remedy = re.search(r"use (--periods \S+),", capsys.readouterr().out)
    assert bool(remedy) == smooth
    if remedy:
        assert main([*command, *remedy[1].split()]) == 0
        assert load_fit("out").edges_[["source", "target"]].to_numpy().tolist() == [["0", "1"]]
        assert "--periods" not in capsys.readouterr().out
