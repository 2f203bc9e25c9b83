"""A working copy of the pipeline, from the installed package."""

import os
import shutil
from pathlib import Path

from kronspec._atomic import atomic_path
from kronspec.study.analysis.staging import check_folder

_PARTS = ("Snakefile", "workflow", "config", "envs")
# Users are meant to edit these. The other parts must match the installed package.
_SETTINGS = ("config", "envs")


def create_study(folder: str | os.PathLike[str]) -> list[str]:
    """Copy the pipeline into `folder`, and replace no file that is there.

    Returns the names of the settings files that were kept although they differ from ours.
    If any other file differs, raises a ValueError and writes nothing.
    """
    if not os.fspath(folder):
        raise ValueError("The folder's name is empty; write . for the current folder.")
    target, source = Path(folder).expanduser(), _pipeline_folder()
    names = _file_names(source)
    missing = [name for name in names if not os.path.lexists(target / name)]
    differing = [n for n in names if n not in missing and not _same(source / n, target / n)]
    if clashes := [name for name in differing if name.split("/")[0] not in _SETTINGS]:
        more = f" (and {len(clashes) - 1} more)" if len(clashes) > 1 else ""
        raise ValueError(
            f"{target / clashes[0]}{more} exists and differs from this version's, so nothing was "
            "written. Choose another folder, or move Snakefile and workflow out of this one."
        )
    check_folder(target, missing)
    for name in missing:
        with atomic_path(target / name) as temporary:
            # Without the permissions, so that the copy of a read-only install can be edited.
            shutil.copyfile(source / name, temporary)
    return differing


def _pipeline_folder() -> Path:
    """The copy that the build put into the wheel, or else the checkout of an editable install."""
    here = Path(__file__).resolve()
    for folder in (here.parent / "pipeline", here.parents[3]):
        if all((folder / part).exists() for part in _PARTS):
            return folder
    raise FileNotFoundError("This installation of kronspec has no pipeline; install it again.")


def _file_names(source: Path) -> list[str]:
    found = [path for part in _PARTS for path in (source / part, *(source / part).rglob("*"))]
    relative = sorted(path.relative_to(source) for path in found if path.is_file())
    return [
        path.as_posix()
        for path in relative
        if not any(part.startswith((".", "__pycache__")) for part in path.parts)
    ]


def _same(ours: Path, theirs: Path) -> bool:
    return theirs.is_file() and theirs.read_bytes() == ours.read_bytes()
