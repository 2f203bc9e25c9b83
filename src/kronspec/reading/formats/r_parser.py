"""Parse R's serialisation with rdata, as a stream and past the types that it does not know."""

from typing import IO, Any

import numpy as np

from kronspec.reading.cells.table import most_bytes
from kronspec.reading.formats.extras import library
from kronspec.reading.options import Settings

# Each type, and a known one that is laid out the same: raw bytes as a string; the base namespace
# and an unbound value as the global environment; packages and persistent names as a namespace.
_STAND_INS = {24: 9, 250: 253, 252: 253, 248: 249, 247: 249}


def parse_r(stream: IO[bytes], source: str, settings: Settings) -> Any:
    rdata = library("rdata", source)
    head = stream.read(2)
    if is_workspace := head == b"RD":  # as RDX3
        head = stream.read(5)[3:]
    if head not in (b"X\n", b"A\n", b"A\r", b"B\n"):
        raise ValueError(f"{source} was not written by save or saveRDS of R 1.4 or later")
    base = getattr(getattr(rdata.parser, "_parser", None), "Parser", None)
    if head == b"X\n" and hasattr(base, "_parse_array_values"):
        parser = _streaming(base, stream, source, settings)
        return _workspace(parser, rdata.parser) if is_workspace else parser.parse_all()
    data = head + stream.read(most_bytes(settings))
    if stream.read(1):
        raise ValueError(f"{source} holds over {len(data):,} bytes; raise `max_values` to read it")
    return rdata.parser.parse_data(data, extension=".rds")


def _workspace(parser: Any, names: Any) -> Any:
    """Object by object: rdata would go one call deeper for each, and a workspace can have many."""
    versions = parser.parse_versions()
    extra = parser.parse_extra_info(versions)
    references: list = []
    objects, link = [], None
    while parser.parse_int() != names.RObjectType.NILVALUE.value:
        objects.append([parser.parse_R_object(references) for _ in ("name", "value")])
    info = names.RObjectInfo(names.RObjectType.LIST, False, False, True, 0, 0)
    for name, value in reversed(objects):
        link = names.RObject(info, (value, link), None, name)
    if link is None:
        raise NotImplementedError("the workspace is empty")
    return names.RData(versions, extra, link)


def _streaming(base: Any, stream: IO[bytes], source: str, settings: Settings) -> Any:
    # With a name, the vector that is too long may belong to another object.
    longest = np.inf if settings.sheet or settings.value else max(settings.max_values, 10**6)

    class Parser(base):
        left, flags_follow = most_bytes(settings), False

        def parse_string(self, length: int) -> bytes:
            self.left -= length
            if self.left < 0:
                raise ValueError(f"{source} is too large once unpacked; raise `max_values`")
            if len(data := stream.read(length)) != length:
                raise EOFError("it ends too early")
            return data

        def _parse_array_values(self, dtype: Any, length: int) -> np.ndarray:
            if not 0 <= length <= longest:  # -1 announces over 2**31
                raise ValueError(
                    f"{source} holds an array of {length % 2**31:,} values, above the limit of "
                    f"{settings.max_values:,}; raise `max_values`, or name another with `sheet`"
                )
            stored = np.dtype(dtype).newbyteorder(">")
            return np.frombuffer(self.parse_string(length * stored.itemsize), stored).astype(dtype)

        def parse_int(self) -> int:
            number = int.from_bytes(self.parse_string(4), signed=True)
            if self.flags_follow:
                self.flags_follow = False
                number += _STAND_INS.get(number % 256, number % 256) - number % 256
            return number

        def parse_R_object(self, *lists: Any, info_int: int | None = None) -> Any:
            # Within byte code, lists and calls come with their flags already read.
            self.flags_follow = info_int not in (2, 6, 21, 239, 240, 243, 244)
            return super().parse_R_object(*lists, info_int=info_int)

    return Parser()
