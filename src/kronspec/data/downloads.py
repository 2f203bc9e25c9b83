"""Where public data are looked for, and how a file of them is downloaded."""

import os
from pathlib import Path

_RETRIES = 3


class UnavailableError(OSError):
    """A public data set is not on this machine and could not be downloaded."""


def cache(name: str) -> Path:
    import pooch

    return Path(pooch.os_cache("kronspec")) / name


def places(name: str, folder: str | os.PathLike | None = None) -> list[Path]:
    """The named folder alone, or else the folders `name` of $KRONSPEC_DATA and of the cache."""
    if folder:
        return [Path(folder).expanduser()]
    root = os.environ.get("KRONSPEC_DATA")
    return [*([Path(root).expanduser() / name] if root else []), cache(name)]


def download(url: str, sha256: str, file: Path) -> Path:
    """Bring `file` to this checksum, or raise an OSError that says why not and leave no part."""
    import pooch

    if os.environ.get("KRONSPEC_OFFLINE", "").lower() not in ("", "0", "false", "no"):
        raise UnavailableError("KRONSPEC_OFFLINE forbids the download")
    source = pooch.create(
        file.parent,
        base_url="",
        registry={file.name: f"sha256:{sha256}"},
        urls={file.name: url},
        retry_if_failed=_RETRIES,
    )
    try:
        return Path(source.fetch(file.name, downloader=pooch.HTTPDownloader(timeout=30)))
    except (OSError, ValueError) as error:
        # pooch raises ValueError for a wrong checksum; the errors of requests are OSErrors.
        raise UnavailableError(f"the download failed ({' '.join(str(error).split())})") from error
