import hashlib
import http.server
import os
import re
import shutil
import sys
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from kronspec.data import downloads, known_sets
from kronspec.data.downloads import UnavailableError
from kronspec.data.known_sets import SETS, fetch_known, find_known

DATA = Path(os.environ.get("KRONSPEC_DATA", "absent"))
SERIES = np.arange(24.0).reshape(2, 3, 4, 1)


@pytest.fixture
def server(monkeypatch, tmp_path):
    """An empty stand-in for GitHub on the loopback address: its folder, and the requests to it."""
    root, requests = tmp_path / "served", []
    root.mkdir()

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_request(self, *_):
            requests.append(self.path)

    with http.server.HTTPServer(("127.0.0.1", 0), partial(Handler, directory=root)) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(known_sets, "HOST", f"http://127.0.0.1:{running.server_port}")
        monkeypatch.setattr(downloads, "cache", lambda name: tmp_path / "cache")
        monkeypatch.setattr("pooch.core.time.sleep", lambda seconds: None)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("KRONSPEC_DATA", str(tmp_path))
        monkeypatch.delenv("KRONSPEC_OFFLINE", raising=False)
        yield root, requests
        running.shutdown()


@pytest.fixture
def published(server, monkeypatch, tmp_path):
    """The folder of a small netsim1 on the server, in which node 0 drives node 2."""
    folder = server[0] / "owner/project/abc/data"
    folder.mkdir(parents=True)
    np.save(folder / "a.npy", SERIES)
    np.savetxt(folder / "b.csv", [0, 0, 0, 0, 1, 0])
    lines = [
        f"netsim1,owner/project,abc,data/{file.name},{hashlib.sha256(file.read_bytes()).hexdigest()}"
        for file in sorted(folder.iterdir())
    ]
    header = known_sets.SOURCES.read_text().splitlines()[0]
    monkeypatch.setattr(known_sets, "SOURCES", tmp_path / "sources.csv")
    known_sets.SOURCES.write_text("\n".join([header, *lines]))
    return folder


def test_a_set_is_downloaded_prepared_and_cached(published, server):
    assert find_known("netsim1") is None
    (file,) = fetch_known("netsim1")
    with np.load(file) as arrays:
        np.testing.assert_array_equal(arrays["Z"][1, :, 2], SERIES[1, 2, :, 0])
        assert np.argwhere(arrays["links"]).tolist() == [[0, 2]]
    assert find_known("netsim1") == fetch_known("netsim1") == [file]
    assert server[1] == ["/owner/project/abc/data/a.npy", "/owner/project/abc/data/b.csv"]


@pytest.mark.parametrize("spoil", [Path.unlink, partial(Path.write_text, data="1")])
def test_a_failed_download_leaves_no_set(published, tmp_path, spoil):
    spoil(published / "b.csv")
    with pytest.raises(UnavailableError, match="the download failed"):
        fetch_known("netsim1")
    assert [file.name for file in (tmp_path / "cache").iterdir()] == ["a.npy"]


def test_offline_the_message_says_which_files_to_put_where(published, server, monkeypatch):
    monkeypatch.setenv("KRONSPEC_OFFLINE", "1")
    with pytest.raises(UnavailableError, match="KRONSPEC_OFFLINE") as caught:
        fetch_known("netsim1")
    folder = Path(re.search("missing: (.*) lacks", str(caught.value))[1])
    folder.mkdir()
    for path in re.findall(rf"{known_sets.HOST}/(\S+)", str(caught.value)):
        shutil.copy(server[0] / path, folder)
    assert fetch_known("netsim1") and not server[1]


def test_a_set_made_from_a_named_folder_is_found_there_next_time(published, server):
    assert fetch_known("netsim1", published) == find_known("netsim1", published)
    assert not server[1]


def test_a_named_folder_rules_out_the_download_and_its_files_are_checked(published, server):
    (published / "b.csv").write_text("1")
    with pytest.raises(UnavailableError, match=r"b\.csv is not the published file"):
        fetch_known("netsim1", published)
    (published / "b.csv").unlink()
    with pytest.raises(UnavailableError, match="nothing is downloaded when a folder is named"):
        fetch_known("netsim1", published)
    assert not server[1]


def test_a_users_own_file_comes_first_and_is_the_only_way_to_a_set_without_sources(
    server, tmp_path
):
    with pytest.raises(UnavailableError, match=r"lacks flood\.npz, which cannot be downloaded"):
        fetch_known("flood")
    (tmp_path / "known-graphs").mkdir()
    for name in ("flood", "danube"):
        (file := tmp_path / f"known-graphs/{name}.npz").touch()
        assert fetch_known(name) == [file]
    assert not server[1]


def serve_sources(root):
    if not (DATA / "sources/SOURCES.csv").exists():
        pytest.skip("needs the published files; set KRONSPEC_DATA")
    for line in (DATA / "sources/SOURCES.csv").read_text().splitlines()[1:]:
        file, *address, _ = line.split(",")
        root.joinpath(*address).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(DATA / "sources" / file, root.joinpath(*address))


@pytest.mark.parametrize("name", [name for name in SETS if SETS[name].prepare])
def test_the_published_files_give_the_reference_arrays(name, server):
    if name == "danube":
        pytest.importorskip("rdata")
    serve_sources(server[0])
    with np.load(*fetch_known(name)) as ours, np.load(DATA / f"known-graphs/{name}.npz") as theirs:
        assert list(ours) == list(theirs)
        for key in theirs:
            np.testing.assert_array_equal(ours[key], theirs[key], strict=True)


def test_the_danube_says_what_to_install(server, monkeypatch):
    serve_sources(server[0])
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(UnavailableError, match="pip install rdata"):
        fetch_known("danube")
