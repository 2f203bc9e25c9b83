"""Writing everything about one fit into a folder."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd

from kronspec.data.panel import Panel
from kronspec.estimators.export import GRAPHS, edges_of, labels_of, to_networkx
from kronspec.estimators.storage import save_fit
from kronspec.plots.plan import Positions, plans_of
from kronspec.report.figures import fit_figures, warn_of_missing_fonts, write_figures
from kronspec.report.messages import one_line
from kronspec.report.outputs import OUTPUTS, TABLES
from kronspec.report.page import render_report
from kronspec.report.parts import heat_maps
from kronspec.report.record import Record, record_of
from kronspec.report.spreadsheet import write_csv
from kronspec.report.staging import staged


def write_results(
    model: Any,
    panel: Panel | Sequence[Panel] | Record,
    out: str | os.PathLike[str],
    *,
    title: str | None = None,
    command: str | None = None,
    warnings: Sequence[str] = (),
    credit: str | None = None,
    positions: Positions | None = None,
) -> Path:
    """Write the report, tables, graphs, figures and saved fit, as ``kronspec fit`` does.

    Earlier results in `out` are replaced only once all the new ones are ready. Its other files
    are left alone.

    Parameters
    ----------
    model : fitted KroneckerGraph, SpectralKroneckerLasso or IIDKroneckerLasso
    panel : Panel or list of Panel
        The data that `model` was fitted to, as `read_panel` returns them.
    out : path
        The folder; it is created if need be.
    title : str, optional
        The name of the data, for the report's heading.
    command : str, optional
        The shell command that repeats the fit.
    warnings : sequence of str
        Messages to show at the top of the report.
    credit : str, optional
        The source of the data.
    positions : mapping of label to (x, y), optional
        Coordinates of all the rows, or of all the columns, at which to draw their graph.

    Returns
    -------
    pathlib.Path
        The path of ``report.html``.
    """
    record = record_of(panel)
    _check_match(model, record.panel)
    plans = plans_of(positions, {graph: labels_of(model, graph) for graph in GRAPHS})
    warn_of_missing_fonts([*record.panel.rows, *record.panel.columns])
    folder = Path(out).expanduser()
    tables = {name: getattr(model, attribute, ()) for name, (attribute, _) in TABLES.items()}
    tables = {name: table for name, table in tables.items() if len(table)}
    replaced = [name for name in TABLES if name in tables or _is_our_table(folder / name)]
    maps = heat_maps(model, record)
    with staged(folder, (*replaced, *OUTPUTS)) as new:
        _write_table(model, pd.concat([edges_of(model, g) for g in GRAPHS]), new / "edges.csv")
        for name, table in tables.items():
            _write_table(model, table, new / name)
        save_fit(model, new / "fit.npz")
        for graph in GRAPHS:
            _write_graphml(to_networkx(model, graph), new / f"{graph}_graph.graphml")
        # The page has its own drawing of each profile.
        files_only = ["coherence"] if len(getattr(model, "profiles_", ())) else []
        figures = fit_figures(model, record, plans, maps)
        drawings = write_figures(figures, new / "figures", files_only)
        page = render_report(
            model,
            record,
            drawings,
            plans,
            maps,
            title=title,
            command=command,
            warnings=warnings,
            credit=credit,
        )
        (new / "report.html").write_text(page, encoding="utf-8", errors="replace")
    return folder / "report.html"


def _check_match(model: Any, panel: Panel) -> None:
    fitted = (labels_of(model, "row"), labels_of(model, "column"), model.n_samples_)
    if fitted != (tuple(panel.rows), tuple(panel.columns), len(panel.values)):
        raise ValueError("The model was fitted to other data: its labels or its length differ.")


def _write_graphml(network: nx.Graph, path: Path) -> None:
    network = nx.relabel_nodes(network, one_line)
    for label, node in network.nodes.items():
        node.update(name=label, label=label)
    for *_, edge in network.edges(data=True):
        safe = {one_line(key): _graphml_value(value) for key, value in edge.items()}
        edge.clear()
        edge.update(safe)
    nx.write_graphml(network, path)


def _graphml_value(value: Any) -> Any:
    if isinstance(value, float) and abs(value) < sys.float_info.min:
        return 0.0  # igraph refuses a whole file for one subnormal number.
    return one_line(value) if isinstance(value, str) else value


def _write_table(model: Any, table: pd.DataFrame, path: Path) -> None:
    write_csv(table if model.converged_ else table.assign(warning="NOT CONVERGED"), path)


def _is_our_table(path: Path) -> bool:
    """An earlier fit's table must go, but a user's own file may well have this name."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            return file.readline(100).startswith(TABLES[path.name][1])
    except OSError:
        return False
