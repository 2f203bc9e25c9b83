"""What to call the rows and the columns: "station", if a column of that name held their labels."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from kronspec.estimators.export import GRAPHS

_OF_A_LABEL = r"\b(id|name|code|label|key|no|number|index)$"
_NOUN = re.compile(r"(?=.{3,20}$)[a-z]+( [a-z]+)?")
_OWN_PLURALS = ("series", "species")


@dataclass(frozen=True)
class Noun:
    one: str
    many: str

    def counted(self, count: int) -> str:
        return f"{count:,} {self.one if count == 1 else self.many}"


Nouns = Mapping[str, Noun]
PLAIN: Nouns = {axis: Noun(axis, f"{axis}s") for axis in (*GRAPHS, "recording")}


def nouns_from(headers: Mapping[str, Sequence[str] | None]) -> Nouns:
    """`headers` has the columns that held the labels of each "row", "column" and "recording"."""
    nouns = dict(PLAIN)
    for axis in PLAIN:
        if len(names := headers.get(axis) or ()) == 1:
            noun = _noun(names[0])
            if noun and noun not in (*PLAIN.values(), *nouns.values()):
                nouns[axis] = noun
    return nouns


def _noun(header: str) -> Noun | None:
    """None for a header that would not read as a word in a sentence."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\s_.-]+", " ", header).lower().strip()
    word = re.sub(_OF_A_LABEL, "", words).strip()
    if not _NOUN.fullmatch(word):
        return None
    if word.endswith(_OWN_PLURALS):
        return Noun(word, word)
    if word.endswith(("ss", "us", "gas", "x", "ch", "sh")):
        return Noun(word, f"{word}es")
    if word.endswith("s"):
        return Noun(re.sub("ie$", "y", word[:-1]), word)
    return Noun(word, re.sub("(?<=[^aeiou])y$", "ie", word) + "s")
