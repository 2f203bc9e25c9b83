"""The `kronspec` command. Each subcommand imports what it needs, so that --help is quick."""

import argparse
import difflib
import io
import os
import re
import shlex
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from typing import Any, NoReturn

from kronspec.data.options import OPTIONS, Option
from kronspec.study.analysis.command import METHODS, PARAMETERS, as_flags, build_estimator, flag
from kronspec.study.analysis.messages import collect_warnings, one_line

_MISTAKE, _NOT_CONVERGED, _INTERRUPTED = 2, 3, 130
_NOTES_ON_TERMINAL = 12

_EXAMPLES = """\
to try it on a small simulated panel:
  kronspec example air.csv
  kronspec fit air.csv --time date --row station --out air-fit
"""
_FIT_DESCRIPTION = """\
Learn which rows (such as stations) and which columns (such as pollutants) of a
matrix time series depend on each other directly. Writes report.html, edges.csv,
GraphML, figures and the saved fit.

examples:
  a line for each time and row, and a column for each variable
    kronspec fit air.csv --time date --row station --out air-fit
  a line for each value, fitted as growth rates
    kronspec fit economy.xlsx --time year --row country --column indicator \\
        --value value --transform log-ratio --out economy-fit
  a file for each row, hourly, averaged by day
    kronspec fit stations/*.csv --time year,month,day,hour --resample day --out daily
  a column for each pair, with headers such as Paris_NO2
    kronspec fit wide.csv --time date --pairs "{row}_{column}" --out wide-fit
  an array of times x rows x columns, with the paper's estimator
    kronspec fit series.npy --method spectral --n-bands 4 --scale --out paper-fit
"""
_FIT_EPILOG = """\
Lists are written a,b,c. The exit status is 0 on success, 2 for a mistake in the
command or the data, and 3 if the fit did not converge.
"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could become ambiguous with the next new flag.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options
        )

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, unknown = super().parse_known_args(args, namespace)
        if unknown and hasattr(parsed, "files") and not any(w.startswith("-") for w in unknown):
            self.error(
                f"{unknown[0]!r} belongs to no flag. Put files first, write lists as a,b and "
                "quote names that have spaces"
            )
        if unknown:
            flags = self._option_string_actions
            close = difflib.get_close_matches(unknown[0].partition("=")[0], flags, n=1)
            hint = f" (did you mean {close[0]}?)" if close else ""
            self.error(f"unknown argument {unknown[0]}{hint}")
        return parsed, unknown

    def error(self, message: str) -> NoReturn:
        self.exit(_MISTAKE, f"error: {one_line(message)}; see '{self.prog} --help'\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = _build_parser().parse_args(_attach_dashed_values(words) or ["--help"])
    arguments.command = shlex.join(["kronspec", *words])
    try:
        return arguments.run(arguments)
    except OSError as error:
        _alert("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except ValueError as error:
        _alert("error", str(error))
    except MemoryError:
        _alert("error", "Out of memory. Fit less with `resample`, `rows`, `columns` or `end`.")
    except KeyboardInterrupt:
        _alert("error", "interrupted")
        return _INTERRUPTED
    return _MISTAKE


def _build_parser() -> argparse.ArgumentParser:
    from importlib.metadata import version

    parser = _Parser(
        prog="kronspec",
        description="Conditional independence graphs from matrix-valued time series.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"kronspec {version('kronspec')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    _add_fit(commands.add_parser)
    _add_example(commands.add_parser)
    _add_init(commands.add_parser)
    return parser


def _add_fit(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_parser(
        "fit",
        help="learn both graphs from your own files and write a report",
        usage="kronspec fit FILE... [--time COL] [--row COL] [options] --out DIR",
        description=_FIT_DESCRIPTION,
        epilog=_FIT_EPILOG,
    )
    parser.set_defaults(run=_run_fit)
    kinds = "CSV or TSV (also compressed), xlsx, Parquet, .npy, .npz or .mat; or a folder of them"
    parser.add_argument("files", nargs="+", metavar="FILE", help=kinds)
    parser.add_argument(
        "--out", required=True, metavar="DIR", help="folder for the results; replaces earlier ones"
    )
    for title, options in groupby(OPTIONS, key=lambda option: option.group):
        group = parser.add_argument_group(title)
        for option in options:
            group.add_argument(option.flag, **_flag_settings(option))
    group = parser.add_argument_group("estimator")
    group.add_argument(
        "--method",
        choices=METHODS,
        default="adaptive",
        metavar="NAME",
        help="adaptive (KroneckerGraph, the default), spectral (the paper's estimator) or iid "
        "(its baseline, which ignores the order of time)",
    )
    for name, parameter in PARAMETERS.items():
        text = f"{parameter.help} ({', '.join(parameter.methods)})"
        group.add_argument(flag(name), metavar=parameter.metavar, help=text)


def _flag_settings(option: Option) -> dict[str, Any]:
    text = option.help.replace("%", "%%")
    if option.kind == "switch":
        return {"action": "store_true", "help": text}
    if option.choices:
        text += ": " + " | ".join(option.choices)
    if option.default:
        text += f" (default: {option.default})"
    action = "append" if option.repeatable else "store"
    return {"action": action, "metavar": option.metavar, "help": text}


def _attach_dashed_values(words: Sequence[str]) -> list[str]:
    """Turn --missing -999,-99 into --missing=-999,-99; argparse would take it for a flag."""
    takes_value = {option.flag for option in OPTIONS if option.kind != "switch"}
    takes_value |= set(map(flag, PARAMETERS))
    attached: list[str] = []
    for word in words:
        if attached and attached[-1] in takes_value and re.match(r"-(?!-[a-z]|h$)", word):
            attached[-1] += f"={word}"
        else:
            attached.append(word)
    # Before Python 3.13 argparse drops a value of "--". A list ignores the added comma.
    return ["--missing=--," if word == "--missing=--" else word for word in attached]


def _run_fit(arguments: argparse.Namespace) -> int:
    from kronspec.data import read_panel
    from kronspec.data.options import check_options
    from kronspec.study.analysis import summary
    from kronspec.study.analysis.folder import write_results

    given = {option.name: getattr(arguments, option.name) for option in OPTIONS}
    options = {name: ",".join(v) if isinstance(v, list) else v for name, v in given.items()}
    check_options(options)
    model = build_estimator(arguments.method, vars(arguments))
    out = _output_folder(arguments)

    with collect_warnings(echo=lambda line: _alert("warning", line)) as warnings:
        files = arguments.files
        panel = read_panel(files[0] if len(files) == 1 else files, **options)
        _say(f"Data: {summary.describe_data(panel)}")
        notes = [note for note in panel.notes if note not in warnings]
        _say(*(f"  {as_flags(note)}" for note in notes[:_NOTES_ON_TERMINAL]))
        if len(notes) > _NOTES_ON_TERMINAL:
            _say(f"  The report has {len(notes) - _NOTES_ON_TERMINAL} more.")
        with _reassuring():
            model.fit(panel)
            # Kept on the model, so that the report, the summary and the saved fit share it.
            model.kronecker_check_ = summary.check_of(model, panel)
        for caution in summary.cautions(model, panel):
            _alert("warning", caution)
        report = write_results(
            model, panel, out, title=_title(files), command=arguments.command, warnings=warnings
        )
        _say(*summary.terminal_summary(model, panel), f"Report: {report}")
    if not model.converged_:
        _alert("NOT CONVERGED", summary.NOT_CONVERGED)
        return _NOT_CONVERGED
    return 0


@contextmanager
def _reassuring() -> Iterator[None]:
    """Explain a wait of more than a few seconds."""
    text = "Fitting. The first fit after installing also compiles the solver, for about a minute."
    timer = threading.Timer(5, _say, [text])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _title(files: Sequence[str]) -> str:
    first = Path(files[0]).absolute().name
    return first if len(files) == 1 else f"{first} and {len(files) - 1} more"


def _output_folder(arguments: argparse.Namespace) -> Path:
    """Refuse a folder that cannot take the results now, and not after a long fit."""
    from kronspec.data.sources import find_files
    from kronspec.study.analysis.folder import OUTPUTS
    from kronspec.study.analysis.staging import check_folder

    if not arguments.out:
        raise ValueError("--out is empty; name a folder for the results.")
    out = Path(arguments.out).expanduser()
    check_folder(out, OUTPUTS)
    outputs = {(out / name).resolve() for name in OUTPUTS}
    for file in find_files(arguments.files):
        if file.resolve() in outputs:
            raise ValueError(f"The results would replace the input {file}; choose another --out.")
    return out


def _add_example(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_parser(
        "example",
        help="write a small simulated panel with known graphs",
        description="Write two simulated years of 6 variables at 6 stations, and print their "
        "true graphs.",
        epilog=_EXAMPLES,
    )
    parser.set_defaults(run=_run_example)
    parser.add_argument("file", metavar="FILE.csv", type=Path, help="the file to create")


def _run_example(arguments: argparse.Namespace) -> int:
    from kronspec._atomic import atomic_path
    from kronspec.data.example import COLUMN_EDGES, ROW_EDGES, example_table

    file = arguments.file.expanduser()
    if file.suffix.lower() != ".csv":
        raise ValueError(f"The example is a CSV file, so its name must end in .csv, not {file}.")
    text = example_table().to_csv(index=False, lineterminator="\n").encode()
    if file.exists() and file.read_bytes() != text:
        raise ValueError(f"{file} exists and is not the example; choose another name.")
    with atomic_path(file) as temporary:
        temporary.write_bytes(text)
    _say(f"Wrote {file}: two simulated years of 6 variables at 6 stations. The true edges are")
    for graph, edges in (("rows:   ", ROW_EDGES), ("columns:", COLUMN_EDGES)):
        _say(f"  {graph} {', '.join(map(' -- '.join, edges))}")
    options = ["--time", "date", "--row", "station", "--out", f"{file.with_suffix('')}-fit"]
    _say("Now run", "  " + shlex.join(["kronspec", "fit", str(file), *options]))
    return 0


def _add_init(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_parser(
        "init",
        help="make a working copy of the pipeline; never replaces a file",
        description="Copy the Snakemake pipeline and its configs into a folder, to run and edit.",
        epilog="example:\n  kronspec init study\n  cd study\n  snakemake --cores 2",
    )
    parser.set_defaults(run=_run_init)
    parser.add_argument("folder", metavar="DIR", help="the folder; it is created if need be")


def _run_init(arguments: argparse.Namespace) -> int:
    from kronspec.study.scaffold import create_study

    _say(*(f"Kept your {name}." for name in create_study(arguments.folder)))
    folder = os.path.expanduser(arguments.folder)
    _say(
        f"The pipeline is in {folder}. Now run",
        f"  cd {shlex.quote(folder)}",
        "  snakemake --cores 2 --configfile config/quick.yaml   # a small trial",
        "  snakemake --cores 2                                  # the whole study",
    )
    return 0


def _say(*lines: str) -> None:
    try:
        for line in lines:
            print(one_line(line), flush=True)
    except BrokenPipeError:  # As under `| head`; the results are still wanted.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _alert(kind: str, message: str) -> None:
    print(f"{kind}: {as_flags(one_line(message))}", file=sys.stderr)
