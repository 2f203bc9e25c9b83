"""A fit in words, for the terminal and the report. Keywords stand in backticks."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import kronspec
from kronspec.data.panel import Panel
from kronspec.estimators.export import GRAPHS, LEAST_LEAD, edges_of, labels_of
from kronspec.estimators.traits import has_frequencies
from kronspec.plots.labels import shorten
from kronspec.reading.notes import counted
from kronspec.report.command import as_flags
from kronspec.report.record import duration, record_of, time_text

NOT_CONVERGED = (
    "The fit did not converge, so these graphs may be wrong. Look for series that nearly repeat "
    "others or add up to others, and `exclude` them. For the spectral and iid methods, also try "
    "`scale`, `detrend` or `transform`."
)
NOT_A_CAUSE = (
    "A lead is not a cause: both may follow something that was not measured. Two causes of one "
    "effect are joined too, even if they are otherwise unrelated."
)
CHECK_LEVEL = 0.05
_FAINT = 0.1
_EDGES_ON_TERMINAL = 5


def describe_data(data: Panel | Sequence[Panel]) -> str:
    record = record_of(data)
    panel, (n, p, q) = record.panel, record.panel.shape
    size = f"{counted(p, 'row')} and {counted(q, 'column')} at {counted(n, 'time')}"
    several = f", in {len(record.recordings):,} recordings" if len(record.recordings) > 1 else ""
    if panel.unit == "sample":
        return size + several
    step = panel.unit if panel.step == 1 else counted(panel.step, panel.unit)
    first, last = (time_text(time, panel.unit) for time in (panel.times.min(), panel.times.max()))
    return f"{size}, every {step} from {first} to {last}{several}"


def describe_lead(edge: Mapping[str, Any], panel: Panel) -> str:
    """Say who leads and by how much; nothing if neither does."""
    if not abs(delay := edge.get("delay", 0)) >= LEAST_LEAD:
        return ""
    leader = edge["source"] if delay > 0 else edge["target"]
    return f"{leader} leads by {duration(abs(delay), panel)}"


def describe_method(model: Any) -> str:
    name = type(model).__name__
    if hasattr(model, "fdr"):
        least = f", for weights above {model.min_weight:g}" if model.min_weight else ""
        return f"{name}, at a false discovery rate of {model.fdr:g}{least}"
    bands = f"{counted(len(model.frequencies_), 'band')}, " if has_frequencies(model) else ""
    penalties = [
        f"{graph} penalty {getattr(model, f'lambda_{graph}_'):.3g}"
        f" ({'by BIC' if _chosen_by_bic(model, graph) else 'given'})"
        for graph in GRAPHS
    ]
    return f"{name}, with {bands}{' and '.join(penalties)}"


def _chosen_by_bic(model: Any, graph: str) -> bool:
    return getattr(model, f"lambda_{graph}") is None


def describe_graph(model: Any, graph: str) -> str:
    n_nodes, n_edges = len(labels_of(model, graph)), len(edges_of(model, graph))
    if n_nodes == 1:
        return f"only one {graph}"
    pairs = counted(math.comb(n_nodes, 2), "pair")
    return f"{counted(n_edges, 'edge')} among {n_nodes} {graph}s ({pairs})"


def count_indirect(model: Any, graph: str) -> int:
    path = model.path_
    return int(path["indirect"][path["graph"] == graph].sum()) if "indirect" in path else 0


def describe_indirect(model: Any, graph: str) -> str:
    """Say how many pairs have no edge only because of a detour; nothing if none."""
    if not (count := count_indirect(model, graph)):
        return ""
    verb, them = ("is", "it") if count == 1 else ("are", "them")
    return (
        f"{counted(count, 'pair')} {verb} left out as indirect: clearly linked, but by no more "
        f"than a stronger detour through other {graph}s could leave; `adjust` false keeps {them}."
    )


def explain_graph(model: Any, graph: str) -> str:
    """Say what an empty, a complete or a largely faint graph means; others need no comment."""
    n_nodes, n_edges = len(labels_of(model, graph)), len(edges_of(model, graph))
    if n_nodes == 1:
        return f"With one {graph} there are no pairs to link."
    if advice := _advice_on_faint_edges(model, graph):
        return advice
    if n_nodes > 3 and n_edges == math.comb(n_nodes, 2):
        return (
            "Every pair is linked, so look to the weights. Long series show even faint links, "
            f"and a cause that all {graph}s share, but that is not among them, links them all."
        )
    if n_edges:
        return ""
    beyond = " apart from the hidden drivers" if getattr(model, "n_drivers_", 0) else ""
    meaning = (
        f"Either the {graph}s are independent{beyond}, or their links are too weak to show in "
        f"{counted(model.n_samples_, 'sample')}."
    )
    if getattr(model, "min_weight", 0):
        return f"No link is surely stronger than {model.min_weight:g}. Lower `min_weight`."
    if count_indirect(model, graph):
        return "No pair passed the test. A larger `fdr` admits weaker evidence."
    if hasattr(model, "fdr"):
        best = model.path_[model.path_["graph"] == graph].iloc[0]
        return (
            f"No pair passed the test. The closest was '{best['source']}' and '{best['target']}', "
            f"with p = {best['p_value']:.2g} where {best['threshold']:.2g} was needed. {meaning} "
            "A larger `fdr` admits weaker evidence, and with it more false edges."
        )
    if not _chosen_by_bic(model, graph):
        return f"The given `lambda_{graph}` removes every edge. Lower it, or leave it to BIC."
    lagged = "" if has_frequencies(model) else " This method also misses links that have a delay."
    return f"BIC found no edge worth its cost. {meaning}{lagged}"


def _advice_on_faint_edges(model: Any, graph: str) -> str:
    weights = edges_of(model, graph)["weight"]
    # A cut is only of use if it leaves something.
    cut = _FAINT if weights.max() > 1.5 * _FAINT else _FAINT / 2
    faint = int((weights < cut).sum())
    if not hasattr(model, "fdr") or not max(5, len(weights) / 4) <= faint < len(weights):
        return ""
    return (
        f"{faint:,} of the {len(weights):,} edges are faint, with weights under {cut:g}; a long "
        f"record shows even those. To keep the links that are surely stronger, use `min_weight` "
        f"{cut:g}."
    )


def cautions(model: Any, panel: Panel | Sequence[Panel]) -> list[str]:
    """Return the warnings that follow from a fit and its data together."""
    if hasattr(model, "fdr"):
        return []
    spread = record_of(panel).panel.values.std(axis=0)
    if spread.max() <= 10 * spread.min():
        return []
    return [
        "The series' standard deviations differ by a factor of over 10, and this method's graphs "
        "depend on the units. Consider `scale`."
    ]


def check_of(model: Any, panel: Panel | Sequence[Panel]) -> Any:
    return getattr(model, "kronecker_check_", None) or kronspec.check_kronecker(panel)


def model_check(model: Any, panel: Panel | Sequence[Panel]) -> tuple[Any, str]:
    """Return the check of the Kronecker assumption, None if it cannot be made, and its verdict."""
    check = check_of(model, panel)
    return (None if math.isnan(check.p_value) else check), str(replace(check, diagnosis=()))


def diagnosis_of(model: Any) -> tuple[str, ...]:
    """A lasso's check may come from another estimator's fit, whose diagnosis is not about it."""
    return tuple(model.kronecker_check_.diagnosis) if hasattr(model, "fdr") else ()


def terminal_summary(model: Any, panel: Panel | Sequence[Panel]) -> list[str]:
    lines = [f"Method: {describe_method(model)}"]
    lines += [f"  {as_flags(note)}" for note in getattr(model, "notes_", ())]
    first = panel if isinstance(panel, Panel) else panel[0]
    for graph in GRAPHS:
        lines += ["", f"{graph.capitalize()} graph: {describe_graph(model, graph)}"]
        lines += _edge_lines(model, graph, first)
        remarks = explain_graph(model, graph), describe_indirect(model, graph)
        lines += [f"  {as_flags(remark)}" for remark in remarks if remark]
    if "delay" in model.edges_ and len(model.edges_):
        lines += ["", f"Weights have their sign and a 95% interval for their size. {NOT_A_CAUSE}"]
    lines += ["", f"Model check: {model_check(model, panel)[1]}"]
    return [*lines, *(f"  {as_flags(sentence)}" for sentence in diagnosis_of(model))]


def _edge_lines(model: Any, graph: str, panel: Panel) -> list[str]:
    labels, edges = labels_of(model, graph), edges_of(model, graph)
    names = dict(zip(labels, shorten(labels, 36), strict=True))
    lines = []
    for edge in edges.head(_EDGES_ON_TERMINAL).to_dict("records"):
        edge |= {end: names[edge[end]] for end in ("source", "target")}
        weight = f"{edge['weight']:.2f}"
        if "sign" in edge:
            sign = "-" if edge["sign"] < 0 else "+"
            weight = f"{sign}{weight} ({edge['weight_low']:.2f} to {edge['weight_high']:.2f})"
        pair = f"{edge['source']} -- {edge['target']}"
        lines.append(f"  {weight}  {', '.join(filter(None, [pair, describe_lead(edge, panel)]))}")
    if len(edges) > _EDGES_ON_TERMINAL:
        lines.append(f"  and {len(edges) - _EDGES_ON_TERMINAL:,} weaker")
    return lines
