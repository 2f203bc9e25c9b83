"""Split the headers of a wide table into (row, column) pairs."""

import re
from collections import Counter

from kronspec.reading.labels import fold
from kronspec.reading.notes import Notes, Refusal, quote

_GUESSES = (
    "('{row}', '{column}')",
    "{row}({column})",
    "{row}[{column}]",
    *(f"{{row}}{mark}{{column}}" for mark in ("__", " - ", "|", ":", "_", "/", ".", "-", ",", " ")),
)


def split_headers(
    names: list[str], pattern: str | None, source: str, notes: Notes
) -> list[tuple[str, str]] | None:
    """The pair in each header, or None if no pattern is given and none fits."""
    if pattern:
        notes.used.add("pairs")
        splits = [_splits(name, pattern) for name in names]
        if [] in splits:
            raise Refusal(
                f"{source}: the header {quote(names[splits.index([])])} does not fit `pairs` "
                f"{pattern!r}; correct the pattern, or name the header in `exclude`",
                [{"exclude": [n for n, ways in zip(names, splits, strict=True) if not ways]}],
            )
        return _choose(splits)
    for guess in _GUESSES:
        splits = [_splits(name, guess) for name in names]
        if all(splits):
            pairs = _choose(splits)
            p, q = (len({fold(pair[side]) for pair in pairs}) for side in (0, 1))
            if min(p, q) > 1 and len(pairs) > 0.7 * p * q:
                notes.add(f"Read the headers as {guess}; `pairs` sets another pattern.")
                return pairs
    return None


def _splits(name: str, pattern: str) -> list[tuple[str, str]]:
    """Every way in which a header fits the pattern."""
    before, first, between, _, after = re.split(r"\{(row|column)\}", pattern)
    inner = re.fullmatch(f"{re.escape(before)}(.+){re.escape(after)}", name, re.IGNORECASE)
    text = inner[1] if inner else ""
    cuts = (cut for cut in range(1, len(text)) if text.startswith(between, cut))
    halves = ((text[:cut].strip(), text[cut + len(between) :].strip()) for cut in cuts)
    return [(a, b) if first == "row" else (b, a) for a, b in halves if a and b]


def _choose(splits: list[list[tuple[str, str]]]) -> list[tuple[str, str]]:
    """In New_York_wind_speed, cut where both halves recur most among the other headers."""
    rows = Counter(fold(row) for ways in splits for row, _ in ways)
    columns = Counter(fold(column) for ways in splits for _, column in ways)

    def recurrence(pair: tuple[str, str]) -> tuple[int, int]:
        counts = rows[fold(pair[0])], columns[fold(pair[1])]
        return min(counts), max(counts)

    return [max(ways, key=recurrence) for ways in splits]
