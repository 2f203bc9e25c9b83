"""What the CF conventions let a dataset declare: its times, its labels and its measurements."""

from typing import Any

import numpy as np

from kronspec.reading.labels import fold
from kronspec.reading.times.whole_column import is_date, is_time_name


def declares_time(variable: Any) -> bool:
    return variable.attrs.get("standard_name") == "time" or variable.attrs.get("axis") == "T"


def counts_from_a_date(variable: Any) -> bool:
    return " since " in str(variable.attrs.get("units", "")).lower()


def time_evidence(data: Any, dim: str) -> tuple[int, Any]:
    """How surely a dimension is time, from 0 up, and the variable that has its times, if any."""
    own = data.indexes.get(dim)
    found = [(3 * is_time_name(dim), False, own)]
    if own is not None and _is_text(own) and all(is_date(str(text)) for text in own[:50]):
        found.append((1, False, own))
    for name, variable in along(data, dim).items():
        dated = variable.dtype.kind in "Mm" or hasattr(variable.to_index(), "calendar")
        signs = (
            5 * declares_time(variable),
            4 * (name == dim and (dated or is_time_name(dim))),
            3 * (dated and is_time_name(name)),
            2 * (dated and name in data.coords),
            1 * (fold(name) == "time"),
        )
        if max(signs):
            found.append((max(signs), True, variable.to_index()))
    rank, _, times = max(found, key=lambda each: each[:2])
    return rank, times


def dimension_labels(data: Any, dim: str) -> Any:
    """The variable with a `cf_role`, else the coordinate, else a variable of distinct texts."""
    own = data.indexes.get(dim)
    if own is not None and not any(np.array_equal(own, np.arange(len(own)) + k) for k in (0, 1)):
        return own
    found = [((False, True, False, False), own)] * (own is not None)
    for name, variable in along(data, dim).items():
        role = "cf_role" in variable.attrs
        if (role or _is_text(variable)) and variable.to_index().is_unique:
            naming = "name" in fold(f"{name} {variable.attrs.get('standard_name', '')}")
            found.append(((role, False, naming, name in data.coords), variable.to_index()))
    return max(found, key=lambda each: each[0], default=((), None))[1]


def ancillary_names(dataset: Any) -> set[str]:
    """The variables that only qualify others: flags, errors and counts."""
    names = set()
    for name, variable in dataset.variables.items():
        about = {**variable.encoding, **variable.attrs}
        names.update(str(about.get("ancillary_variables", "")).split())
        has_modifier = len(str(about.get("standard_name", "")).split()) > 1
        is_flag = str(about.get("standard_name")).endswith("_flag")
        structural = {"cf_role", "sample_dimension", "instance_dimension"}
        if has_modifier or is_flag or about.keys() & {"flag_values", "flag_masks", *structural}:
            names.add(name)
    return names


def along(data: Any, dim: str) -> dict[str, Any]:
    variables = data.variables if hasattr(data, "data_vars") else data.coords.variables
    return {str(name): each for name, each in variables.items() if each.dims == (dim,)}


def _is_text(values: Any) -> bool:
    return values.dtype.kind in "OSUT"
