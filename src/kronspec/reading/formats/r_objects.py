"""R's vectors, data frames and time series, by the attributes that they carry."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from kronspec.reading.formats.declared import formatted, labelled
from kronspec.reading.notes import Notes, quote
from kronspec.reading.options import Settings

_VECTORS = ("LGL", "INT", "REAL", "CPLX", "STR")


@dataclass(frozen=True)
class RObject:
    """One of rdata's parsed objects. Only what is asked for is converted, so a function or a
    model beside the data does no harm."""

    parsed: Any
    encoding: str

    @property
    def kind(self) -> str:
        return self.parsed.info.type.name

    @property
    def is_vector(self) -> bool:
        return self.kind in _VECTORS

    @cached_property
    def attributes(self) -> dict[str, "RObject"]:
        return dict(self._pairs(self.parsed.attributes))

    def get(self, attribute: str) -> list:
        found = self.attributes.get(attribute)
        return found.values().tolist() if found and found.is_vector else []

    def inherits(self, *classes: str) -> bool:
        return not set(classes).isdisjoint(self.get("class"))

    def values(self) -> Any:
        """The bare vector, or the text of a symbol."""
        from rdata.conversion import convert

        return convert(replace(self.parsed, attributes=None), default_encoding=self.encoding)

    def items(self) -> list[tuple[str, "RObject"]]:
        """The contents of a list or a workspace, with empty names where they have none."""
        if self.kind != "VEC":
            return list(self._pairs(self.parsed))
        names = self.get("names") or [""] * len(self.parsed.value)
        members = (replace(self, parsed=each) for each in self.parsed.value)
        return [(name or "", each) for name, each in zip(names, members, strict=True)]

    def dimnames(self) -> list[tuple[str, list]]:
        """For each dimension, its name and its labels, either of which may be empty."""
        if "dimnames" not in self.attributes:
            return [("", [])] * len(self.get("dim"))
        along = self.attributes["dimnames"].items()
        return [(name, each.values().tolist() if each.is_vector else []) for name, each in along]

    def _pairs(self, link: Any) -> Iterator[tuple[str, "RObject"]]:
        while link is not None and link.info.type.name == "LIST":
            name = replace(self, parsed=link.tag).values() if link.tag else ""
            yield name, replace(self, parsed=link.value[0])
            link = link.value[1]


def numbers(item: RObject) -> np.ndarray:
    """The values in their shape, with NaN for NA and for the codes that are declared missing."""
    values = item.values()
    if item.inherits("integer64"):  # whose bits pose as doubles
        values = np.ma.masked_equal(values.view(np.int64), np.iinfo(np.int64).min)
    if values.dtype.kind in "fiub":
        values = np.ma.filled(values.astype(float, copy=False), np.nan)
        low, high = item.get("na_range") or (np.nan, np.nan)
        if item.attributes.keys() & {"na_values", "na_range"}:
            coded = np.isin(values, item.get("na_values")) | ((values >= low) & (values <= high))
            values = np.where(coded, np.nan, values)
    return values.reshape(item.get("dim") or -1, order="F")


def as_frame(item: RObject, source: str, settings: Settings, notes: Notes) -> pd.DataFrame:
    """A data frame, or a series of the classes ts, zoo or xts."""
    if item.inherits("data.frame"):
        names, columns = [], []
        for name, column in _columns(item, "", source, settings, notes):
            names.append(name)
            columns.append(column)
        frame = pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis=1)
        # Numbers would only be those of the lines before a subset was taken.
        named = item.attributes["row.names"].kind == "STR"
        return frame.set_axis(item.get("row.names")) if named and names else frame
    values = numbers(item)
    if item.inherits("ts"):
        start, _, frequency = item.get("tsp")
        times = start + np.arange(len(values)) / frequency
        index = _months(times) if 12 % frequency == 0 and start >= 1500 else times
    elif item.inherits("xts"):  # which counts seconds, whatever it shows
        seconds = item.attributes["index"]
        zone = seconds.get("tzone") or item.get("tzone") or item.get(".indexTZ")
        index = _moments(numbers(seconds), zone, source, notes)
    else:
        index = _column(item.attributes["index"], source, notes)
    labels = item.dimnames()[1][1] if values.ndim == 2 else []
    return pd.DataFrame(values, pd.Index(index, name="time"), labels or None)


def _columns(
    frame: RObject, prefix: str, source: str, settings: Settings, notes: Notes
) -> Iterator[tuple[str, pd.Series]]:
    """A matrix or a frame within the frame gives several columns, named as R prints them."""
    for name, item in frame.items():
        name = prefix + name
        if item.inherits("data.frame"):
            yield from _columns(item, f"{name}.", source, settings, notes)
        elif not (item.is_vector or item.inherits("POSIXlt")) or len(item.get("dim")) > 2:
            notes.add(f"Left out {quote(name)} (no plain values).")
        elif len(item.get("dim")) == 2:
            matrix = numbers(item)
            labels = item.dimnames()[1][1] or range(1, matrix.shape[1] + 1)
            for label, values in zip(labels, matrix.T, strict=True):
                yield name if len(labels) == 1 else f"{name}.{label}", pd.Series(values)
        else:
            column = pd.Series(_column(item, source, notes))
            if not item.get("class"):
                column = formatted(
                    column, "".join(item.get("format.stata") or item.get("format.spss"))
                )
            if codes := item.get("labels"):
                texts = item.attributes["labels"].get("names")
                column = labelled(column, name, dict(zip(codes, texts, strict=False)), settings)
            yield name, column


def _column(item: RObject, source: str, notes: Notes) -> Any:
    if item.inherits("POSIXlt"):
        return _wall_clock(item)
    if item.kind == "LGL":
        return pd.array(item.values().tolist(), "boolean")
    values = numbers(item).ravel()
    if item.inherits("factor"):
        return np.array([None, *item.get("levels")], object)[np.nan_to_num(values).astype(int)]
    if item.inherits("Date"):
        return np.rint(values * 86_400).astype("datetime64[s]")
    if item.inherits("POSIXct"):
        return _moments(values, item.get("tzone"), source, notes)
    if item.inherits("yearmon", "yearqtr"):
        return _months(values)
    if item.inherits("hms", "ITime"):
        return np.rint(values * 1e6).astype("timedelta64[us]")
    return values


def _months(years: np.ndarray) -> np.ndarray:
    return np.rint((years - 1970) * 12).astype("datetime64[M]").astype("datetime64[s]")


def _moments(seconds: np.ndarray, zone: list[str], source: str, notes: Notes) -> Any:
    """On the clock of their own zone, if they name one."""
    moments = pd.DatetimeIndex(np.rint(seconds * 1e6).astype("datetime64[us]"), tz="UTC")
    if zone and zone[0]:
        with suppress(KeyError, ValueError):
            return moments.tz_convert(zone[0])
    # Local midnights east of Greenwich fall on the day, and the month, before.
    whole_days = np.diff(np.unique(seconds)).min(initial=86_400) >= 23 * 3600
    tell = notes.warn if whole_days and (seconds % 86_400 > 0).any() else notes.add
    tell(
        f"The times of {source} name no known time zone, so UTC was assumed; in R, set their "
        "attribute tzone, or use as.Date."
    )
    return moments


def _wall_clock(item: RObject) -> Any:
    part = {name: numbers(each) for name, each in item.items() if name != "zone"}
    months = _months(1900 + part["year"] + part["mon"] / 12)
    seconds = ((part["mday"] - 1) * 24 + part["hour"]) * 3600 + part["min"] * 60 + part["sec"]
    moments = pd.DatetimeIndex(months + np.rint(seconds * 1e6).astype("timedelta64[us]"))
    if zone := "".join(item.get("tzone")[:1]):
        with suppress(KeyError, ValueError):
            summer = np.broadcast_to(part["isdst"] > 0, len(moments))
            return moments.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")
    return moments
