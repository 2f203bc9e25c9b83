"""Reading a data set's file of true edges: a table of pairs, or adjacency matrices."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kronspec.study.records import Record

# A case's labels, or its links, for each of "row" and "column".
Labels = Mapping[str, Sequence[str]]
Links = dict[str, NDArray[np.bool_]]


def read_true_edges(
    file: str,
    entry: Mapping[str, Any],
    cases: Sequence[str],
    labels: Sequence[Labels],
    options: Mapping[str, Any],
) -> list[Record]:
    """For each case and known graph: the true graph, and its links if they are directed."""
    is_array = Path(file).suffix.lower() in (".npy", ".npz")
    picked = {key for key in ("rows", "columns", "exclude", "drop_incomplete") if key in options}
    try:
        read = _from_array if is_array else _from_table
        links = read(file, entry, cases, labels, picked)
    except ValueError as error:
        raise ValueError(f"true_edges, {file}: {error}") from None
    return [_truth(case, entry.get("directed", False)) for case in links]


def _truth(case: Links, directed: bool) -> Record:
    record: Record = {}
    for graph, links in case.items():
        links = links & ~np.eye(len(links), dtype=bool)
        record[f"{graph}_graph"] = links | links.T
        if directed:
            record[f"{graph}_links"] = links
    return record


def _from_array(
    file: str, entry: Mapping, cases: Sequence[str], labels: Sequence[Labels], picked: set[str]
) -> list[Links]:
    links, graph = np.load(file, allow_pickle=False), entry.get("graph", "column")
    if not isinstance(links, np.ndarray):
        with links as arrays:
            name = entry.get("array", next(iter(arrays)) if len(arrays) == 1 else "links")
            if name not in arrays:
                raise ValueError(f"no array {name!r}; set `array` to one of {', '.join(arrays)}.")
            links = arrays[name]
    if links.dtype.kind not in "biuf" or not np.isfinite(links).all():
        raise ValueError("the matrix must hold numbers or truth values, without NaN.")
    if moved := picked - ({"columns" if graph == "row" else "rows"} if links.ndim == 2 else set()):
        raise ValueError(
            f"a matrix has no labels, so it cannot follow `{min(moved)}`; give a table of pairs."
        )
    for size in {len(case[graph]) for case in labels}:
        if links.shape not in ((size, size), (len(cases), size, size)):
            raise ValueError(
                f"the shape is {links.shape}, but the {graph} graph needs {(size, size)}, or "
                f"{(len(cases), size, size)} for a matrix a case. `graph` says which graph it is."
            )
    return [{graph: (links[i] if links.ndim == 3 else links) != 0} for i in range(len(cases))]


def _from_table(
    file: str, entry: Mapping, cases: Sequence[str], labels: Sequence[Labels], picked: set[str]
) -> list[Links]:
    header = Path(file).read_text(encoding="utf-8-sig").partition("\n")[0]
    table = pd.read_csv(
        file, sep=max(",;\t", key=header.count), dtype=str, na_filter=False, encoding="utf-8-sig"
    )
    table = table.rename(columns=lambda name: name.strip().lower()).map(str.strip)
    if not {"source", "target"} <= set(table):
        raise ValueError(f"the header needs source and target, and has {', '.join(table)}.")
    if "graph" not in table:
        table["graph"] = entry.get("graph", "column")
    if strange := set(table["graph"]) - {"row", "column"}:
        raise ValueError(f"graph must be row or column, not {min(strange)!r}.")
    if "case" in table and (strange := set(table["case"]) - set(cases)) and not picked:
        raise ValueError(f"no case is called {min(strange)!r}; the first is {cases[0]!r}.")
    graphs = set(table["graph"]) or {entry.get("graph", "column")}
    found = []
    for name, case in zip(cases, labels, strict=True):
        own = table[table["case"] == name] if "case" in table else table
        found.append({graph: _links(own, graph, case[graph], bool(picked)) for graph in graphs})
    return found


def _links(table: pd.DataFrame, graph: str, labels: Sequence[str], is_subset: bool) -> NDArray:
    pairs = table.loc[table["graph"] == graph, ["source", "target"]]
    places = pd.Index(labels).get_indexer(pairs.to_numpy().ravel()).reshape(-1, 2)
    # Edges may lead to series that the options left out, but some must lie among those kept.
    if (absent := places < 0).any() and (not is_subset or absent.all()):
        line, side = np.argwhere(absent)[0]
        raise ValueError(
            f"line {pairs.index[line] + 2} names {pairs.iloc[line, side]!r}, which is not among "
            f"the {graph}s ({', '.join(labels[:8])}{', ...' * (len(labels) > 8)}). `graph` says "
            "which graph the edges are of."
        )
    links = np.zeros((len(labels), len(labels)), bool)
    links[*places[~absent.any(axis=1)].T] = True
    return links
