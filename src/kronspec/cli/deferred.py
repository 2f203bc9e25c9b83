"""Putting off the import of packages that our libraries name at their top but seldom use."""

import sys
import threading
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

# SciPy imports the last three, and scikit-learn's base class the others. Together they take many
# times as long as a small fit, which calls none of them.
SELDOM_USED = (
    "scipy.stats",
    "scipy.optimize",
    "asyncio",
    "psutil",
    "narwhals",
    "narwhals.stable",
    "narwhals.stable.v2",
    "scipy.spatial.transform",
    "numpy.f2py",
    "numpy.testing",
)
_SWAPPING = threading.Lock()


class _StandIn(ModuleType):
    """Gives way to the real module at its first use.

    importlib's LazyLoader would not do: any later import statement sets it off.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.__spec__ = ModuleSpec(name, None)  # `find_spec` refuses a module without one.

    def __getattr__(self, name: str) -> Any:
        if name == "__file__":  # `inspect` asks every module for it
            raise AttributeError(name)
        with _SWAPPING:
            if sys.modules.get(self.__name__) is self:
                del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)


def defer_imports() -> None:
    """This changes the whole process, so it is for the installed command alone."""
    for name in SELDOM_USED:
        if not find_spec(name.partition(".")[0]):  # Older scikit-learn does without narwhals.
            continue
        module = sys.modules.setdefault(name, _StandIn(name))
        package, _, child = name.rpartition(".")
        # Asked for a missing attribute, NumPy would look without end and a stand-in would give way.
        if package == "numpy" or isinstance(sys.modules.get(package), _StandIn):
            setattr(import_module(package), child, module)
