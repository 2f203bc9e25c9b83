"""The prepare stage: a data set's files become one panel."""

from dataclasses import fields
from typing import Any

import kronspec
from kronspec.data import Panel
from kronspec.study.records import read_records, write_records


def prepare(files: list[str], panel: str, options: dict[str, Any]) -> None:
    read = kronspec.read_panel(list(files), **options)
    write_records(panel, [{field.name: getattr(read, field.name) for field in fields(read)}])


def load_panel(path: str) -> Panel:
    record = next(read_records(path))
    for name in ("rows", "columns", "notes"):
        record[name] = tuple(record[name])
    return Panel(**record)
