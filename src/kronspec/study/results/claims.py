"""The paper's claims in words, each tested on a run's tables.

A criterion follows the paper's sentence. Those on Table I must pass on the published table.
Standard errors of differences ignore that cells share their runs, which makes them too wide.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from kronspec.study.results.summary import matching, read_table

# In standard errors. Among dozens of cells, chance alone often takes one beyond two.
_CLEAR, _CLEAR_AMONG_MANY = 2, 3
# With fewer, a real difference is not clear, and no harm can show.
_LEAST_RUNS = 20
# A good area under the ROC curve, and one as near to chance as to perfection.
_GOOD_AREA, _POOR_AREA = 0.9, 0.75
_RULES = {"bic": "by BIC", "best_common": "at the best penalties"}
_NAMED_EDGES = (("NO2", "O3"), ("DEWP", "PM2.5"))

Outcome = tuple[bool, str]


@dataclass(frozen=True)
class Claim:
    """`verdict` is "holds", "does not hold", "too few runs" or "not run"."""

    text: str
    criterion: str
    verdict: str
    evidence: str


class _NotRunError(LookupError):
    """The run lacks what a claim needs."""


class _Results:
    """A run's tables, and the fewest runs in any cell that has been asked for."""

    def __init__(self, summary: pd.DataFrame, arms: Collection[str]) -> None:
        self._summary, self._arms = summary, arms
        self.runs = np.inf

    def cells(self, *arms: str, metric: str = "f1", **labels: object) -> pd.DataFrame:
        cells = matching(self._summary, {"arm": arms, "metric": metric, **labels})
        # An arm that a config has turned to another model no longer repeats Table I.
        if len(cells):
            cells = cells.dropna(subset=["mean", "paper_mean"] if metric == "f1" else "mean")
        if cells.empty:
            raise _NotRunError
        self.runs = min(self.runs, cells["runs"].min())
        return cells.sort_values("n", kind="stable")

    def edges(self, arm: str, bands: int) -> tuple[pd.Series, pd.DataFrame]:
        """A fit to Beijing: its line of the arm's table, and its edges."""
        if arm not in self._arms:
            raise _NotRunError
        fits = read_table(f"results/tables/arms/{arm}.csv")
        if "bands" not in fits or (fits := fits[fits["bands"] == bands]).empty:
            raise _NotRunError
        return fits.iloc[0], read_table(Path("results", fits["folder"].iloc[0], "edges.csv"))


def claims(summary: pd.DataFrame, arms: Collection[str]) -> list[Claim]:
    """Every claim, or none if the run has nothing to do with the paper."""
    tested = list(_tested(summary, arms))
    return tested if any(claim.verdict != "not run" for claim in tested) else []


def _tested(summary: pd.DataFrame, arms: Collection[str]) -> Iterator[Claim]:
    for text, criterion, test in _CLAIMS:
        results = _Results(summary, arms)
        try:
            holds, evidence = test(results)
        except _NotRunError:
            yield Claim(text, criterion, "not run", "")
            continue
        verdict = "holds" if holds else "does not hold"
        yield Claim(
            text, criterion, "too few runs" if results.runs < _LEAST_RUNS else verdict, evidence
        )


def _differences(ours: pd.DataFrame, others: pd.DataFrame, on: list[str]) -> pd.DataFrame:
    both = ours.merge(others, on=on, suffixes=("", "_other"))
    if both.empty:
        raise _NotRunError
    gap, se = both["mean"] - both["mean_other"], np.hypot(both["se"], both["se_other"])
    return both.assign(gap=gap, gap_se=se, z=gap / se)


def _signed(value: float, digits: int = 3) -> str:
    return f"{value:+z.{digits}f}".replace("-", "\N{MINUS SIGN}")


def _gap(cell: pd.Series) -> str:
    return f"{_signed(cell['gap'])} ± {cell['gap_se']:.3f}"


def _least(differences: pd.DataFrame) -> pd.Series:
    return differences.sort_values("z").iloc[0]


def _beats_iid(results: _Results) -> Outcome:
    ours = results.cells("table1", selection="best_common")
    iid = results.cells("iid", "iid_to_no_edges", selection="best_common")
    iid = iid.sort_values("mean").drop_duplicates("n", keep="last")
    leads = _differences(ours, iid, ["n"])
    least = _least(leads)
    return least["z"] > _CLEAR, (
        f"F1 is {leads['mean'].min():.2f} to {leads['mean'].max():.2f}, against "
        f"{leads['mean_other'].min():.2f} to {leads['mean_other'].max():.2f}. The least clear "
        f"lead is {_gap(least)}, at n = {least['n']} and M = {least['n_bands']}."
    )


def _rises_with_n(results: _Results) -> Outcome:
    cells, line = results.cells("table1", selection=list(_RULES)), ["selection", "setting"]
    first, last = (cells[cells["n"] == n] for n in (cells["n"].min(), cells["n"].max()))
    before = cells.assign(n=cells.groupby(line)["n"].shift(-1)).dropna(subset="n")
    step = _least(_differences(cells, before.astype({"n": int}), [*line, "n"]))
    rises = _differences(last, first, line)
    rise = _least(rises)
    return rise["z"] > _CLEAR and step["z"] > -_CLEAR_AMONG_MANY, (
        f"From n = {rise['n_other']} to {rise['n']}, F1 changes by {_signed(rises['gap'].min(), 2)}"
        f" to {_signed(rises['gap'].max(), 2)}; the least clear change is {_gap(rise)}. The worst "
        f"step is {_gap(step)}, to n = {step['n']} at M = {step['n_bands']} "
        f"{_RULES[step['selection']]}."
    )


def _m_matters_little(results: _Results) -> Outcome:
    groups = results.cells("table1", selection=list(_RULES)).groupby(["selection", "n"])
    ranges = groups.agg(span=("mean", np.ptp), sd=("paper_sd", "mean"), ms=("n_bands", "nunique"))
    if (ranges := ranges[ranges["ms"] > 1].reset_index()).empty:
        raise _NotRunError
    worst = ranges.loc[(ranges["span"] / ranges["sd"]).idxmax()]
    return worst["span"] < worst["sd"], (
        f"At worst F1 ranges over {worst['span']:.3f}, against a standard deviation of "
        f"{worst['sd']:.3f}, at n = {worst['n']} {_RULES[worst['selection']]}."
    )


def _survives_other_innovations(results: _Results) -> Outcome:
    others, gaussian = (results.cells(arm, selection="bic") for arm in ("non_gaussian", "table1"))
    changes = _differences(others, gaussian, ["n", "n_bands"])
    worst = _least(changes)
    return worst["z"] > -_CLEAR_AMONG_MANY, (
        f"F1 changes by {_signed(changes['gap'].mean())} on average. The worst of {len(changes)} "
        f"cells is {_gap(worst)}, {worst['model']} at n = {worst['n']}."
    )


def _roc_curves(results: _Results) -> Outcome:
    areas = [
        results.cells(arm, metric=f"{graph}_auc").iloc[0]
        for arm in ("roc", "roc_iid")
        for graph in ("row", "column")
    ]
    *good, poor = areas
    holds = all(area["mean"] - _CLEAR * area["se"] > _GOOD_AREA for area in good)
    holds &= poor["mean"] + _CLEAR * poor["se"] < _POOR_AREA
    text = "Rows {} and columns {}; for the i.i.d. model, rows {} and columns {}."
    return holds, text.format(*(f"{area['mean']:.3f} ± {area['se']:.3f}" for area in areas))


def _within_the_rates(results: _Results) -> Outcome:
    holds, sentences = True, []
    for graph, symbol in (("row", "Ω"), ("column", "Γ")):
        errors, rates = (results.cells("theory", metric=f"{graph}_{x}") for x in ("error", "rate"))
        if len(errors) < 3 or not errors["n"].is_unique:
            raise _NotRunError
        ratios = errors.assign(**{x: errors[x] / rates["mean"].to_numpy() for x in ("mean", "se")})
        middle = len(ratios) // 2
        growth = _differences(ratios.iloc[[-1]], ratios.iloc[[middle]], ["arm"]).iloc[0]
        holds &= growth["z"] < _CLEAR and errors["mean"].is_monotonic_decreasing
        error_power, rate_power = (
            _signed(np.polyfit(np.log(part["n"]), np.log(part["mean"]), 1)[0], 2)
            for part in (errors, rates)
        )
        sentences.append(
            f"{symbol}: the error goes as n^{error_power} and the rate as n^{rate_power}; from "
            f"n = {growth['n_other']} to {growth['n']} their ratio of {growth['mean_other']:.3f} "
            f"changes by {_gap(growth)}."
        )
    return holds, " ".join(sentences)


def _unconverged(*fits: pd.Series) -> str:
    return "" if all(fit["converged"] for fit in fits) else " A fit reached its iteration limits."


def _has_named_edges(results: _Results) -> Outcome:
    fit, edges = results.edges("beijing_paper", bands=4)
    found = set(map(frozenset, edges[["source", "target"]].to_numpy()))
    present = {"\N{EN DASH}".join(pair): frozenset(pair) in found for pair in _NAMED_EDGES}
    sites, features = (fit[size] * (fit[size] - 1) // 2 for size in "pq")
    named = " and ".join(f"{x} is {'present' if has else 'absent'}" for x, has in present.items())
    return all(present.values()) and fit["row_edges"] == sites, (
        f"{named}, in a graph that joins {fit['column_edges']} of {features} pairs of features. "
        f"{fit['row_edges']} of {sites} pairs of sites are joined.{_unconverged(fit)}"
    )


def _iid_is_denser(results: _Results) -> Outcome:
    ours, iid = results.edges("beijing_paper", 4)[0], results.edges("beijing_paper_iid", 1)[0]
    return iid["column_edges"] > ours["column_edges"], (
        f"The i.i.d. model has {iid['column_edges']} edges, and the paper's estimator "
        f"{ours['column_edges']}.{_unconverged(ours, iid)}"
    )


_CLAIMS: list[tuple[str, str, Callable[[_Results], Outcome]]] = [
    (
        "Allowing for dependence beats the i.i.d. model.",
        f"At the best penalties, every n and M leads the baseline's better grid by {_CLEAR} "
        "standard errors.",
        _beats_iid,
    ),
    (
        "F1 rises with n.",
        f"By BIC and at the best penalties, the longest series lead the shortest by {_CLEAR} "
        f"standard errors at each M that has both, and no step falls by {_CLEAR_AMONG_MANY}.",
        _rises_with_n,
    ),
    (
        "M matters little.",
        "At each n, by BIC and at the best penalties, mean F1 ranges over less than the published "
        "standard deviation between runs.",
        _m_matters_little,
    ),
    (
        "Innovations that are not Gaussian do no harm.",
        f"No cell is {_CLEAR_AMONG_MANY} standard errors below the Gaussian one.",
        _survives_other_innovations,
    ),
    (
        "The ROC curves: the method finds both graphs, and the i.i.d. model only that of the rows.",
        f"By {_CLEAR} standard errors, three areas are above {_GOOD_AREA} and the last is below "
        f"{_POOR_AREA}.",
        _roc_curves,
    ),
    (
        "The errors fall at the rates of section V, or faster.",
        "Each error falls at every step. The rates are for large n and up to a constant, so over "
        f"the longer half of the lengths, error / rate grows by under {_CLEAR} standard errors.",
        _within_the_rates,
    ),
    (
        "Beijing: NO2 is joined to O3, dew point to PM2.5, and every site to every other.",
        "At M = 4, with the paper's stopping rule.",
        _has_named_edges,
    ),
    (
        "Beijing: the i.i.d. model's feature graph is far denser.",
        "It has more edges than at M = 4, both with the paper's stopping rule.",
        _iid_is_denser,
    ),
]
