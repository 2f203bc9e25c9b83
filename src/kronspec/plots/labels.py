"""Users' labels in figures: literal, short enough, and in a font that has their letters."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]+")


def literal(text: object) -> str:
    """Return `text` on one line, in a form that matplotlib draws letter for letter."""
    line = _UNPRINTABLE.sub(" ", str(text)).replace("$", r"\$")
    # Legends leave out whatever starts with an underscore.
    return f"\N{ZERO WIDTH SPACE}{line}" if line.startswith("_") else line


def shorten(labels: Sequence[str], length: int = 24) -> list[str]:
    """Cut the middle out of long labels; number those that would then look alike."""
    tail = length // 3
    short = [
        label if len(label) <= length else f"{label[: length - tail - 1]}…{label[-tail:]}"
        for label in labels
    ]
    counts = Counter(short)
    return [
        label if counts[label] == 1 else f"{label} [{place}]"
        for place, label in enumerate(short, start=1)
    ]


def text_properties(labels: Iterable[str]) -> dict[str, Any]:
    """Return keywords for matplotlib text that keep TeX off and add the fonts `labels` need."""
    return {"usetex": False, "fontfamily": [*mpl.rcParams["font.family"], *_fonts_for(labels)[0]]}


def letters_without_font(labels: Iterable[str]) -> str:
    """Return the letters of `labels` that no installed font has."""
    return "".join(sorted(_fonts_for(labels)[1]))


def _fonts_for(labels: Iterable[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    letters = frozenset(c for label in labels for c in label if c.isprintable() and not c.isascii())
    return _fonts_covering(letters, font_manager.findfont(font_manager.FontProperties()))


@cache
def _fonts_covering(
    letters: frozenset[str], default: str
) -> tuple[tuple[str, ...], frozenset[str]]:
    missing = letters - _letters_in(default, letters)
    families = []
    upright = [
        font
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name
    ]
    for font in sorted(upright, key=lambda font: ("Sans" not in font.name, font.name)):
        if not missing:
            break
        if found := _letters_in(font.fname, missing):
            families.append(font.name)
            missing -= found
    return tuple(families), missing


def _letters_in(font_file: str, letters: frozenset[str]) -> frozenset[str]:
    try:
        font = FT2Font(font_file)
    except (OSError, RuntimeError):  # Removed since matplotlib listed the fonts.
        return frozenset()
    return frozenset(letter for letter in letters if font.get_char_index(ord(letter)))
