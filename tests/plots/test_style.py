import io
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from matplotlib.image import imread

from kronspec.plots.labels import letters_without_font, shorten, wrapped
from kronspec.plots.small_font import small_font
from kronspec.plots.style import journal_style, literal, save_figure, settled


def small_figure():
    with journal_style():
        figure = Figure(figsize=(1.5, 1))
        figure.subplots().plot([0, 1])
    return figure


def test_saving_is_reproducible_and_keeps_dots_in_the_name(tmp_path, monkeypatch):
    first = save_figure(small_figure(), tmp_path / "a" / "alpha_0.05")
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    second = save_figure(small_figure(), tmp_path / "b" / "alpha_0.05.pdf")
    assert [path.name for path in first] == ["alpha_0.05.pdf", "alpha_0.05.png"]
    assert [path.read_bytes() for path in first] == [path.read_bytes() for path in second]
    assert b"/Type3" not in first[0].read_bytes()


def test_a_failed_save_leaves_the_earlier_files(tmp_path):
    earlier = {path: path.read_bytes() for path in save_figure(small_figure(), tmp_path / "f")}
    broken = small_figure()
    broken.suptitle(r"$\nosuch$")
    with pytest.raises(ValueError, match="nosuch"):
        save_figure(broken, tmp_path / "f")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == earlier


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.text(r"$\{}^_%<&x", min_size=1, max_size=8))
@example(r"\$x\$")
@example("_hidden")
def test_literal_text_reaches_a_legend_letter_for_letter(text):
    figure, svg = Figure(), io.StringIO()
    ax = figure.add_axes((0, 0, 1, 1))
    ax.set_axis_off()
    ax.plot([], label=literal(text))
    ax.legend()
    with mpl.rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg, format="svg")
    (drawn,) = ElementTree.fromstring(svg.getvalue()).findall(".//{*}text")
    assert drawn.text.lstrip("\N{ZERO WIDTH SPACE}") == text


def test_shortened_labels_stay_distinct():
    labels = [f"{'x' * 30}{middle}{'y' * 30}" for middle in "ab"] + ["short"]
    short = shorten(labels)
    assert len(set(short)) == 3
    assert short[2] == "short"
    assert max(map(len, short)) < 30


def test_shortened_labels_keep_the_words_that_differ():
    kinds = ["constant", "current"]
    short = shorten([f"Gross domestic product, {kind} US$ per head" for kind in kinds])
    assert all(kind in label for kind, label in zip(kinds, short, strict=True))


def test_labels_are_cut_and_wrapped_between_words():
    label = "Monitoring station on the northern ring road"
    assert set(shorten([label])[0].replace("…", " ").split()) <= set(label.split())
    assert wrapped(["Sauerstoffkonzentration im Blut"]) == ["Sauerstoffkonzentration\nim Blut"]
    assert wrapped(["unemployment_share_of_all"]) == ["unemployment_share_\nof_all"]


def test_letters_that_the_bundled_font_has_are_not_reported_missing():
    assert letters_without_font(["Zürich", "Київ", "μg/m³"]) == ""


def test_the_small_font_draws_the_same_picture_and_leaves_other_letters_alone(tmp_path):
    pictures = []
    with journal_style(), small_font() as use_small_font:
        for prepare in (use_small_font, lambda figure: None):
            figure = small_figure()
            figure.text(0.4, 0.8, "Київ")
            figure.text(0.4, 0.6, "bold", weight="bold")
            with settled(figure):
                prepare(figure)
                pdf, png = save_figure(figure, tmp_path / "f")
            pictures.append(imread(png))
            assert b"/Type3" not in pdf.read_bytes()
    np.testing.assert_allclose(*pictures, atol=0.05)


@pytest.mark.parametrize("overflows", [False, True])
def test_a_settled_figure_keeps_its_size_unless_that_would_cut_something_off(tmp_path, overflows):
    figure = small_figure()
    figure.text(0.5, 0.5, "W" * (40 if overflows else 2))
    with settled(figure):
        width = imread(save_figure(figure, tmp_path / "f")[1]).shape[1]
    assert width > 900 if overflows else width == 450
