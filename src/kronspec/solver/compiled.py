"""How functions are compiled, and where the machine code is kept."""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from kronspec._atomic import atomic_path

try:
    from numba.core.caching import NullCache
except ImportError:  # The cache rests on Numba's internals; without them, every process compiles.
    NullCache = object  # type: ignore[assignment, misc]

Function = TypeVar("Function", bound=Callable)


def _cache_folder() -> Path:
    """One folder for each version of Python, Numba and the sources that others may call."""
    digest = hashlib.sha256(f"{sys.implementation.cache_tag} {numba.__version__}".encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        if b"@compiled" in (text := source.read_bytes()):
            digest.update(text)
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache
    return Path(root, "kronspec", "compiled", digest.hexdigest()[:16]).absolute()


_CACHE_FOLDER = _cache_folder()


class _Cache(NullCache):
    """A file for each function, signature and kind of processor. Any fault only costs a compile.

    Numba's own cache numbers its files through an index, so two jobs that save at one moment can
    leave one's code under the other's signature. It also fails on a full disk or a damaged file,
    and misses a change to a function called from another file.
    """

    def __init__(self, function: Callable) -> None:
        self._function = function

    def _file(self, signature: Any, codegen: Any) -> Path:
        digest = hashlib.sha256(Path(self._function.__code__.co_filename).read_bytes())
        digest.update(repr((signature, codegen.magic_tuple())).encode())
        return _CACHE_FOLDER / f"{self._function.__name__}-{digest.hexdigest()[:16]}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            from numba.core.compiler import CompileResult

            target_context.refresh()
            stored = pickle.loads(self._file(sig, target_context.codegen()).read_bytes())
            return CompileResult._rebuild(target_context, *stored)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with suppress(Exception):
            from numba.core.serialize import dumps

            if not cres.library.has_dynamic_globals:  # Addresses that hold in this process only.
                with atomic_path(self._file(sig, cres.codegen)) as temporary:
                    temporary.write_bytes(dumps(cres._reduce()))


def compiled(function: Function) -> Function:
    """Compile on first use. Sums may be reordered, but NaN and infinity keep their meaning."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    dispatcher = numba.njit(  # type: ignore[call-overload]
        nogil=True,
        no_cfunc_wrapper=True,
        error_model="numpy",
        fastmath={"reassoc", "contract", "arcp", "nsz"},
        # Else a call reaches one of several differently rounding copies of a function, and a
        # process that compiles gets other last digits than one that loads.
        forceinline=True,
    )(function)
    if NullCache is not object and isinstance(getattr(dispatcher, "_cache", None), NullCache):
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)
