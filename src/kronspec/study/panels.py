"""The prepare stage: a data set's files become one panel."""

from dataclasses import fields
from typing import Any

import kronspec
from kronspec.data import Panel
from kronspec.study.analysis.messages import collect_warnings
from kronspec.study.records import read_records, write_records


def prepare(files: list[str], panel: str, options: dict[str, Any]) -> None:
    with collect_warnings(echo=print) as messages:
        read = kronspec.read_panel(list(files), **options)
    record = {field.name: getattr(read, field.name) for field in fields(read)}
    write_records(panel, [record, {"warnings": messages}])


def reading_warnings(path: str) -> list[str]:
    return list(read_records(path))[1]["warnings"]


def load_panel(path: str) -> Panel:
    record = next(read_records(path))
    for name in ("rows", "columns", "notes"):
        record[name] = tuple(record[name])
    return Panel(**record)
