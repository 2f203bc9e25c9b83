"""List the arrays of a MATLAB file, with the structs and cells that they lie in."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any

import numpy as np

from kronspec.reading.formats.containers import Address, Entry, spelled
from kronspec.reading.formats.extras import library
from kronspec.reading.notes import Notes, counted, listed

_OCTAVES_OWN = (b"# Created by Octave", b"Octave-1-", b"# name:", b"\x89HDF")


@contextmanager
def open_matlab(stream: IO[bytes], source: str, notes: Notes) -> Iterator[list[Entry]]:
    """The entries, which can be loaded while the file is open."""
    head = stream.read(520)
    stream.seek(0)
    if head.startswith(_OCTAVES_OWN) or (head.isascii() and b"\0" not in head[:128]):
        raise ValueError(
            f"{source} is text, or in one of Octave's own formats; write it with save -v7"
        )

    def readable(found: Iterator[Entry | Address]) -> list[Entry]:
        contents = list(found)
        if objects := [spelled(each) for each in contents if isinstance(each, tuple)]:
            notes.warn(
                f"Passed over {counted(len(objects), 'MATLAB object')} in {source} "
                f"({listed(objects, 3)}); to use a string, datetime or table, save it with "
                "cellstr, datenum or table2array."
            )
        return [each for each in contents if isinstance(each, Entry)]

    if head[512:516] != b"\x89HDF":
        yield readable(_classic(stream))
        return
    # Left open, HDF5 would reach for the stream after Python has shut down.
    with library("h5py", source).File(stream, "r") as file:
        yield readable(_in_hdf5(file, ()))


def _classic(stream: IO[bytes]) -> Iterator[Entry | Address]:
    """Each array, and the address of whatever is no array."""
    from scipy.io.matlab import loadmat, varmats_from_mat, whosmat

    def load(file: IO[bytes], name: str) -> Any:
        value = loadmat(file, variable_names=[name])[name]
        return value.toarray() if hasattr(value, "toarray") else value

    try:
        listing = [(stream, entry) for entry in whosmat(stream)]
    except TypeError:  # An object has no shape, so list the variables one at a time.
        listing = []
        for name, single in varmats_from_mat(stream):
            try:
                listing += [(single, entry) for entry in whosmat(single)]
            except TypeError:
                yield (name,)
    for file, (name, shape, kind) in listing:
        if kind in ("struct", "cell"):
            yield from _in_memory(load(file, name), (name,))
        elif kind in ("function", "object", "opaque"):
            yield (name,)
        elif not name.startswith("__"):
            yield Entry((name,), shape, partial(load, file, name), kind == "char")


def _in_memory(value: Any, address: Address) -> Iterator[Entry | Address]:
    if hasattr(value, "toarray"):
        yield Entry(address, value.shape, value.toarray)
    elif type(value) is not np.ndarray:  # SciPy has subclasses for objects and functions.
        yield from [] if value is None else [address]
    elif value.dtype.names:
        for k, struct in enumerate(value.ravel("F"), start=1):
            for field in value.dtype.names:
                yield from _in_memory(struct[field], (*address, *[k] * (value.size > 1), field))
    elif value.dtype == object:
        cells = enumerate(value.ravel("F"), start=1)
        yield from _cell([x for k, c in cells for x in _in_memory(c, (*address, k))], address)
    else:
        yield Entry(address, value.shape, lambda: value, value.dtype.kind == "U")


def _in_hdf5(node: Any, address: Address) -> Iterator[Entry | Address]:
    """Version 7.3 is HDF5, with the axes in reverse order."""
    kind = node.attrs.get("MATLAB_class")
    if node.attrs.get("MATLAB_empty"):
        yield Entry(address, (0,), lambda: np.empty(0), kind == b"char")
    elif {"MATLAB_object_decode", "MATLAB_sparse"} & set(node.attrs):
        yield address
    elif hasattr(node, "keys"):
        for name in node:
            if not name.startswith("#"):
                yield from _in_hdf5(node[name], (*address, name))
    elif node.dtype == object:
        # Outside a cell, references are one field of all the elements of a struct array.
        before, after = (address, ()) if kind else (address[:-1], address[-1:])
        inner = enumerate(node[()].ravel(), start=1)
        found = [x for k, to in inner for x in _in_hdf5(node.file[to], (*before, k, *after))]
        yield from _cell(found, address) if kind else found
    elif kind == b"char":
        lines = np.atleast_2d(node[()].T)
        texts = np.array(
            [line.astype("<u2").tobytes().decode("utf-16le", "replace") for line in lines]
        )
        yield Entry(address, texts.shape, lambda: texts, True)
    else:
        yield Entry(address, node.shape[::-1], lambda: node[()].T)


def _cell(contents: list[Entry | Address], address: Address) -> list[Entry | Address]:
    """A cell of single texts or numbers is a vector of labels."""
    singles = [
        each
        for each in contents
        if isinstance(each, Entry) and each.address[:-1] == address and np.prod(each.shape) <= 1
    ]
    if not contents or len(singles) < len(contents):
        return contents
    labels = np.array([next(each.load().flat, "") for each in singles])
    return [Entry(address, labels.shape, lambda: labels, labels.dtype.kind == "U")]
