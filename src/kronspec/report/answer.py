"""The two or three sentences that open the summary and the page."""

import math
from collections.abc import Mapping
from typing import Any

from kronspec.estimators.export import GRAPHS, LEAST_LEAD, edges_of, labels_of
from kronspec.plots.labels import shorten
from kronspec.reading.notes import counted
from kronspec.report.record import Record, duration

_LONGEST_LABEL = 36


def short_names(model: Any, graph: str) -> dict[str, str]:
    labels = labels_of(model, graph)
    return dict(zip(labels, shorten(labels, _LONGEST_LABEL), strict=True))


def answer(model: Any, record: Record) -> list[str]:
    """A sentence on each graph that has pairs, and one on who leads."""
    graphs = [graph for graph in GRAPHS if len(labels_of(model, graph)) > 1]
    sentences = [_on_graph(model, graph, record) for graph in graphs]
    return [*sentences, *filter(None, [_on_leads(model, record)])]


def _on_graph(model: Any, graph: str, record: Record) -> str:
    names, edges = short_names(model, graph), edges_of(model, graph)
    among = f"{_scope(model)}the {record.nouns[graph].counted(len(names))}"
    if edges.empty:
        return _sentence(f"{among} show no direct link")
    strongest = [
        f"{names[edge['source']]} and {names[edge['target']]} ({signed_weight(edge)})"
        for edge in edges.head(2).to_dict("records")
    ]
    links = counted(len(edges), "direct link")
    if (pairs := math.comb(len(names), 2)) > 1:
        links += f" out of {pairs:,} possible"
    which = "the strongest between" if len(edges) > 1 else "between"
    return _sentence(f"{among} have {links}, {which} {', then '.join(strongest)}")


def _scope(model: Any) -> str:
    """What a quoted sentence would mislead without."""
    limits = []
    if drivers := getattr(model, "n_drivers_", 0):
        limits.append(f"beyond {counted(drivers, 'hidden driver')}")
    if least := getattr(model, "min_weight", 0):
        limits.append(f"above a weight of {least:g}")
    return f"{' and '.join(limits)}, " if limits else ""


def _on_leads(model: Any, record: Record) -> str:
    edges = model.edges_.sort_values("weight", ascending=False, kind="stable").to_dict("records")
    if not (leading := [edge for edge in edges if describe_lead(edge, record)]):
        return ""
    edge, names = leading[0], short_names(model, leading[0]["graph"])
    edge |= {end: names[edge[end]] for end in ("source", "target")}
    return (
        f"{len(leading)} have a lead: in {edge['source']} -- {edge['target']}, "
        f"{describe_lead(edge, record)}."
    )


def describe_lead(edge: Mapping[str, Any], record: Record) -> str:
    """Say who leads and by how much; nothing if neither does."""
    if not abs(delay := edge.get("delay", 0)) >= LEAST_LEAD:
        return ""
    leader = edge["source"] if delay > 0 else edge["target"]
    return f"{leader} leads by {duration(abs(delay), record.panel)}"


def signed_weight(edge: Mapping[str, Any]) -> str:
    return f"{edge['sign'] * edge['weight']:+.2f}" if "sign" in edge else f"{edge['weight']:.2f}"


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."
