"""Decode a delimited text file and split it into cells."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import Any

from kronspec.reading.cells.table import Table, from_fields, most_cells
from kronspec.reading.formats.bulk_text import read_in_bulk
from kronspec.reading.notes import Notes, quote
from kronspec.reading.options import Settings

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = ("cp1252", "cp1250", "cp1251", "gb18030", "cp932", "cp949", "mac_roman", "cp850")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_NUMBER_OR_DATE = re.compile(r"[-+]?[.,]?\d([\d.,:/eET+-]*\d)?")
_EUROSTAT_HEADER = re.compile(r"([\w,]+)\\(?:TIME_PERIOD|time)(?=\t)")
_WORD = re.compile(r"(?i)(?!null|none|missing)[^\W\d]{4}")
_SAMPLE_LINES, _SAMPLE_BYTES = 300, 500_000


def read_text(data: bytes, source: str, label: str, settings: Settings, notes: Notes) -> Table:
    notes.used |= {"encoding", "delimiter"}
    # A large file is mostly plain ASCII, of which only the top need be decoded.
    plain = not settings.encoding and data.isascii() and b"\0" not in data and data[-1:] != b"\x1a"
    plain = plain and not _EUROSTAT_HEADER.match(data[:1000].decode())
    text = data[:_SAMPLE_BYTES].decode() if plain else _decode(data, source, settings, notes)
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        raise ValueError(f"{source} is not a text table, or needs `encoding`: it holds NUL bytes")
    if _EUROSTAT_HEADER.match(text):
        text = _plain_eurostat(text)
        notes.add("Ignored Eurostat's flags, such as p for provisional, after the values.")
    delimiter = _delimiter(text, settings)

    def split(part: bytes) -> Table:
        lines = _split(part, delimiter, source)
        return from_fields(source, label, lines, delimiter, most_cells(settings))

    utf8 = data if plain else text.encode()
    return read_in_bulk(utf8, delimiter, split, settings) or split(utf8)


def _decode(data: bytes, source: str, settings: Settings, notes: Notes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), settings.encoding)
    if encoding is None and data[:400].count(0) > len(data[:400]) / 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"`encoding` {encoding!r} is unknown; try cp1252 or gbk") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding:
            raise ValueError(
                f"{source}, line {line} is not valid {encoding}; check the file and `encoding`"
            ) from None
        lenient = data.decode(errors="replace")
        if len(re.findall(r"[^\x00-\x7f]", lenient)) > 5 * lenient.count("\ufffd"):
            raise ValueError(
                f"{source}, line {line} has a stray byte in text that is otherwise UTF-8; correct "
                "it, or set `encoding`"
            ) from None
        return _decode_legacy(data, source, line, settings, notes)


def _decode_legacy(data: bytes, source: str, line: int, settings: Settings, notes: Notes) -> str:
    """A code page cannot be told from the bytes, but names that the user typed can confirm it."""
    typed = (*settings.keys, settings.value)
    clues = [n for n in (*typed, *settings.rows, *settings.columns) if n and not n.isascii()]
    for encoding in _LEGACY if clues else ():
        text = data.decode(encoding, errors="replace")
        if "\ufffd" not in text and all(clue.lower() in text.lower() for clue in clues):
            notes.add(f"Read the text in the encoding {encoding}.")
            return text
    if b"\0" in data or re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", data):
        raise ValueError(
            f"{source}, line {line} is neither UTF-8 nor Western European text; name its "
            "`encoding`, such as cp1250, cp1251, gbk, shift_jis or mac_roman"
        )
    text = data.decode("cp1252")
    word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    notes.warn(
        f"{source} is not UTF-8 and was read as Western European (cp1252); if "
        f"{quote(word[0] if word else '')} looks wrong, set `encoding`."
    )
    return text


def _plain_eurostat(text: str) -> str:
    """Eurostat packs its labels into the first field and puts flags after the values."""
    lines = []
    for line in _EUROSTAT_HEADER.sub(r"\1", text, count=1).splitlines():
        labels, tab, values = line.partition("\t")
        lines.append(labels.replace(",", "\t") + tab + re.sub(r" [a-z@C]+(?=\t|$)", "", values))
    return "\n".join(lines)


def _delimiter(text: str, settings: Settings) -> str:
    if settings.delimiter:
        delimiter = _DELIMITER_NAMES.get(settings.delimiter.lower(), settings.delimiter)
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise ValueError(f"`delimiter` must be one character, tab or space, not {delimiter!r}")
        return delimiter
    if declared := re.match(r'"?sep=([^"\r\n])"?[\r\n]', text, re.IGNORECASE):
        return declared[1]
    sample = text[:_SAMPLE_BYTES].splitlines()[:_SAMPLE_LINES]

    def clean_cells(delimiter: str) -> int:
        rows: Iterator[list[str]] = (
            next(_reader([line[:50_000]], delimiter), []) for line in sample
        )
        cells = itertools.chain.from_iterable(row for row in rows if len(row) > 1)
        return sum(bool(_NUMBER_OR_DATE.fullmatch(cell.strip())) for cell in cells)

    def lines_with(delimiter: str) -> int:
        return sum(delimiter in line for line in sample)

    # The right delimiter leaves the most cells that are whole numbers or dates. Commas and
    # spaces also occur inside cells, so they need to win clearly.
    scores = {delimiter: clean_cells(delimiter) for delimiter in "\t;|, "}
    rare = max("\t;|", key=lambda delimiter: (scores[delimiter], lines_with(delimiter)))
    if lines_with(rare) >= max(1, lines_with(",")) and (scores[rare] or rare == "\t"):
        return rare
    best = max((rare, ","), key=lambda delimiter: (scores[delimiter], lines_with(delimiter)))
    if scores[" "] > scores[best] and lines_with(best) < lines_with(" ") / 2:
        return " "
    return best if lines_with(best) else ","


def _reader(lines: Iterator[str] | list[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (re.sub(r"^#\s+", "#", line.replace("\t", " ").strip()) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _split(text: bytes, delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    stream = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline=None)
    reader = _reader(_blanks_marked(stream) if delimiter == " " else stream, delimiter)
    line = 1
    try:
        for fields in reader:
            if reader.line_num > line and _swallows_lines(fields, delimiter):
                raise csv.Error
            yield line, fields
            line = reader.line_num + 1
    except csv.Error:
        raise ValueError(f"{source}, line {line} opens a quotation that does not close") from None


def _blanks_marked(lines: Iterator[str]) -> Iterator[str]:
    """In aligned columns, mark the blank cells of a line whose others end as in a fuller line."""
    edges: list[int] = []
    for line in lines:
        if "  " in line and '"' not in line and line.lstrip()[:1].isdigit():
            cells = {
                cell.start() + len(cell[0].rstrip("*#")): cell[0]
                for cell in re.finditer(r"\S+", line)
            }
            # A remark after the numbers stands in no column.
            count = next((k for k, cell in enumerate(cells.values()) if _WORD.match(cell)), None)
            own = list(cells)[:count]
            if (
                len(own) < len(edges)
                and set(own) <= set(edges)
                and max(cells) not in set(edges) - set(own)
            ):
                remark = list(cells.values())[len(own) :]
                line = " ".join([*(cells[e] if e in own else '""' for e in edges), *remark])
            else:
                edges = own
        yield line


def _swallows_lines(fields: list[str], delimiter: str) -> bool:
    """Whether a quoted cell holds what look like lines of data, not wrapped prose."""
    inner = (line for cell in fields for line in cell.split("\n")[1:] if delimiter in line)
    return delimiter != " " and any(
        _NUMBER_OR_DATE.fullmatch(cell) for line in inner for cell in line.split(delimiter)[1:]
    )
