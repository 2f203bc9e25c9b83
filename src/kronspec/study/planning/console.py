"""What a run prints. Snakemake's log file keeps all of its messages."""

import logging

_PROGRESS_LINES = 20


def show_progress_only(logger: logging.Logger) -> None:
    """From here on, the terminal gets warnings, errors, and a line for every 5% of the jobs."""
    shown = 0

    def is_wanted(record: logging.LogRecord) -> bool:
        nonlocal shown
        if str(getattr(record, "event", "")) == "progress" and {"done", "total"} <= {*vars(record)}:
            before, shown = shown, _PROGRESS_LINES * vars(record)["done"] // vars(record)["total"]
            return shown > before
        return record.levelno >= logging.WARNING or str(record.msg).startswith("Complete log")

    for handler in getattr(logger, "handlers", ()):
        if handler.name == "DefaultStreamHandler":
            handler.addFilter(is_wanted)
