"""Users' labels in figures: literal, short enough, and in a font that has their letters.

matplotlib is imported only for the fonts, since the summary is printed before it is loaded.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import takewhile
from typing import Any
from unicodedata import east_asian_width

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]+")
_LINE_LENGTH = 20
_BETWEEN_WORDS = re.compile(r"[\s_/,;:-]+")
LENGTH_IN_PROSE = 48


def literal(text: object) -> str:
    """Return `text` on one line, in a form that matplotlib draws letter for letter."""
    line = _UNPRINTABLE.sub(" ", str(text)).replace("$", r"\$")
    # Legends leave out whatever starts with an underscore.
    return f"\N{ZERO WIDTH SPACE}{line}" if line.startswith("_") else line


def shorten(labels: Sequence[str], length: int = 24) -> list[str]:
    """Cut long labels down to about `length`, keeping them distinct."""
    third = length // 3
    short = [label if len(label) <= length else _abridged(label, length) for label in labels]
    # Where the cut took all that tells labels apart, show the place where they part instead.
    for places in _alike(short):
        letters = zip(*(labels[i] for i in places), strict=False)
        shared = "".join(same[0] for same in takewhile(lambda same: len(set(same)) == 1, letters))
        start = max(shared.rfind(" ") + 1, len(shared) - third // 2)
        for i in places:
            short[i] = f"{shared[:third]}…{labels[i][start : start + length - third - 2]}…"
    for places in _alike(short):
        for i in places:
            short[i] += f" [{i + 1}]"
    return short


def _abridged(label: str, length: int) -> str:
    """Its first and last words. Only a word too long to leave whole is cut."""
    gaps = [gap.span() for gap in _BETWEEN_WORDS.finditer(label)]
    head = max((start for start, _ in gaps if length / 4 <= start < 2 * length / 3), default=0)
    head = head or length - length // 3 - 1
    earliest = len(label) - (length - head - 1)
    tail = min((end for _, end in gaps if earliest <= end < len(label)), default=earliest)
    return f"{label[:head]}…{label[tail:]}"


def _alike(labels: Sequence[str]) -> list[list[int]]:
    places = defaultdict(list)
    for i, label in enumerate(labels):
        places[label].append(i)
    return [group for group in places.values() if len(group) > 1]


def wrapped(labels: Sequence[str]) -> list[str]:
    """Return literal labels of a few short lines each, for drawings that have the room."""
    return ["\n".join(map(literal, _lines(label))) for label in shorten(labels, 54)]


def _lines(label: str) -> list[str]:
    """As `textwrap`, which would not break after an underscore."""
    lines = [""]
    for word in re.findall(r"[^\s_/-]+[\s_/-]*|[\s_/-]+", label):
        if lines[-1] and len(lines[-1] + word.rstrip()) > _LINE_LENGTH:
            lines.append("")
        lines[-1] += word
    return [line.rstrip() for line in lines]


def longest_line(label: str) -> int:
    """Return a label's width in letters; East Asian ones count twice."""
    return max(
        sum(2 if east_asian_width(letter) in "WF" else 1 for letter in line)
        for line in label.split("\n")
    )


def text_properties(labels: Iterable[str]) -> dict[str, Any]:
    """Return keywords for matplotlib text that keep TeX off and add the fonts `labels` need."""
    import matplotlib as mpl

    return {"usetex": False, "fontfamily": [*mpl.rcParams["font.family"], *_fonts_for(labels)[0]]}


def letters_without_font(labels: Iterable[str]) -> str:
    """Return the letters of `labels` that no installed font has."""
    return "".join(sorted(_fonts_for(labels)[1]))


def _fonts_for(labels: Iterable[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    from matplotlib import font_manager

    letters = frozenset(c for label in labels for c in label if c.isprintable() and not c.isascii())
    return _fonts_covering(letters, font_manager.findfont(font_manager.FontProperties()))


@cache
def _fonts_covering(
    letters: frozenset[str], default: str
) -> tuple[tuple[str, ...], frozenset[str]]:
    from matplotlib import font_manager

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
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(font_file)
    except (OSError, RuntimeError):  # Removed since matplotlib listed the fonts.
        return frozenset()
    return frozenset(letter for letter in letters if font.get_char_index(ord(letter)))
