"""How functions are compiled, and where the machine code is kept."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

import numba
from llvmlite import binding

Function = TypeVar("Function", bound=Callable)


def _cache_folder() -> str:
    """One folder for each version of the sources and each kind of processor.

    Numba alone misses a change to a function called from another file, and two kinds of node
    that fill one folder at the same moment can overwrite each other's code.
    """
    digest = hashlib.sha256(binding.get_host_cpu_name().encode())
    digest.update(binding.get_host_cpu_features().flatten().encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        if b"@compiled" in (text := source.read_bytes()):
            digest.update(text)
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache
    return os.path.join(root, "kronspec", "compiled", digest.hexdigest()[:16])


_CACHE_FOLDER = _cache_folder()


def compiled(function: Function) -> Function:
    """Compile on first use. Sums may be reordered, but NaN and infinity keep their meaning."""
    dispatcher = numba.njit(
        nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "arcp", "nsz"}
    )(function)
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    others_folder = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = _CACHE_FOLDER  # type: ignore[attr-defined]
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        pass  # Nowhere is writable, so each process compiles for itself.
    finally:
        numba.config.CACHE_DIR = others_folder  # type: ignore[attr-defined]
    return cast(Function, dispatcher)
