"""Digests of each stage's source code. Snakemake does not see edits to an imported package."""

import hashlib
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from kronspec.study.methods import BASELINES, NAMED, PATH_METHODS, search_working_directory

_PACKAGE = Path(__file__).parents[2]
_SOLVER = ["solver/**/*.py", "study/methods.py"]
_ESTIMATORS = [*_SOLVER, "estimators/**/*.*"]
_BASELINES = [
    "study/methods.py",
    *(f"estimators/{name}.py" for name in ("baselines", "granger", "lagged_correlations")),
]
_SIMULATE = [
    "data/simulate.py",
    "data/departures.py",
    "data/model.py",
    "study/stages/simulate.py",
    "study/results/truth.py",
    "study/records.py",
]
_READING = ["data/panel.py", "reading/**/*.py", "study/records.py", "study/results/panels.py"]
_RESULTS = ["study/results/*.*"]
# What each stage depends on besides its own file.
_SOURCES = {
    "simulate": _SIMULATE,
    "dft": [*_SIMULATE, "solver/bands.py", "study/methods.py"],
    "select": _RESULTS,
    "score": _RESULTS,
    "aggregate": _RESULTS,
    "tables": _RESULTS,
    "figures": ["plots/*.py", *_RESULTS],
    "graph_figure": ["plots/*.py"],
    "prepare": _READING,
    "read_cases": [*_READING, "study/results/true_edges.py"],
    "fit_cases": ["study/records.py"],
    "score_cases": _RESULTS,
    "dataset_results": ["plots/*.py", "report/**/*.*", "estimators/graph/**/*.py", *_RESULTS],
    "report": _RESULTS,
}


def stage_code(stage: str) -> str:
    return _digest(_package_files([f"study/stages/{stage}.*", *_SOURCES[stage]]))


@cache
def fit_code(method: str, simulated: bool) -> str:
    """Covers all that a fit's result depends on, a plug-in's module or package included."""
    patterns = _ESTIMATORS  # A fit to a data set also runs the model check.
    if simulated and method in (*PATH_METHODS, *BASELINES):
        patterns = _SOLVER if method in PATH_METHODS else _BASELINES
    stages = (
        [
            *_SIMULATE,
            "study/stages/dft.py",
            "study/stages/fit_path.py",
            "study/results/candidates.py",
        ]
        if simulated
        else ["study/stages/fit_dataset.py"]
    )
    plug_in = [] if method in NAMED else _plug_in_files(method)
    return _digest([*_package_files([*patterns, *stages]), *plug_in])


def _plug_in_files(method: str) -> list[Path]:
    search_working_directory()
    spec = find_spec(method.split(":")[0])
    if spec is None or not spec.origin:
        return []
    module = Path(spec.origin)
    is_own_package = spec.parent and not spec.parent.startswith("kronspec")
    return sorted(module.parent.rglob("*.py")) if is_own_package else [module]


def _package_files(patterns: list[str]) -> list[Path]:
    found = set()
    for pattern in patterns:
        if not (files := set(_PACKAGE.glob(pattern))):
            raise FileNotFoundError(f"No source file of kronspec matches {pattern}.")
        found |= files
    return sorted(path for path in found if "__pycache__" not in path.parts)


def _digest(files: list[Path]) -> str:
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()[:10]
