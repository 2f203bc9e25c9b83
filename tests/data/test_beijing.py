import hashlib
import http.server
import io
import threading
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy.signal import detrend

from kronspec.data import beijing, read_panel
from kronspec.data.beijing import BeijingUnavailableError, fetch_beijing, find_beijing


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.fixture
def downloads(monkeypatch, tmp_path):
    """Serve a stand-in archive on the loopback address, and list the requests for it."""
    inner = zipped({f"PRSA/{name}": name for name in beijing.FILE_NAMES})
    archive = zipped({"data.csv": "other", "PRSA2017_Data_20130301-20170228.zip": inner})
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            shaky = self.path == "/shaky/data.zip"
            status = 200 if self.path.endswith("/data.zip") else 404
            self.send_response(503 if shaky and len(requests) == 1 else status)
            self.end_headers()
            self.wfile.write(archive[:50] if shaky and len(requests) == 2 else archive)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(beijing, "URL", f"http://127.0.0.1:{server.server_port}/data.zip")
        monkeypatch.setattr(beijing, "SHA256", hashlib.sha256(archive).hexdigest())
        monkeypatch.setattr("kronspec.data.downloads.cache", lambda name: tmp_path / "cache")
        monkeypatch.setattr("pooch.core.time.sleep", lambda seconds: None)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("KRONSPEC_DATA", str(tmp_path))
        monkeypatch.delenv("KRONSPEC_OFFLINE", raising=False)
        yield requests
        server.shutdown()


def test_download_is_unpacked_and_cached(downloads):
    assert find_beijing() is None
    files = fetch_beijing()
    assert tuple(file.read_text() for file in files) == beijing.FILE_NAMES
    assert find_beijing() == fetch_beijing() == files
    assert len(downloads) == 1


def test_an_error_and_a_cut_off_response_are_tried_again(downloads, monkeypatch):
    monkeypatch.setattr(beijing, "URL", beijing.URL.replace("/data.zip", "/shaky/data.zip"))
    assert len(fetch_beijing()) == 12
    assert len(downloads) == 3


@pytest.mark.parametrize("setting", ["SHA256", "URL"])
def test_failed_download_leaves_nothing(downloads, monkeypatch, tmp_path, setting):
    monkeypatch.setattr(beijing, setting, getattr(beijing, setting)[:-4] + "0000")
    with pytest.raises(BeijingUnavailableError, match=r"download failed.*put the station files"):
        fetch_beijing()
    assert not list((tmp_path / "cache").iterdir())
    assert len(downloads) == 4


def test_offline(downloads, monkeypatch):
    monkeypatch.setenv("KRONSPEC_OFFLINE", "1")
    with pytest.raises(BeijingUnavailableError, match="KRONSPEC_OFFLINE"):
        fetch_beijing()
    assert not downloads


def test_local_files_at_any_depth(downloads, tmp_path):
    folder = tmp_path / "beijing" / "unzipped"
    folder.mkdir(parents=True)
    for name in beijing.FILE_NAMES:
        (folder / name).touch()
    assert fetch_beijing()[0].parent == folder
    (folder / beijing.FILE_NAMES[3]).unlink()
    with pytest.raises(BeijingUnavailableError, match="lacks PRSA_Data_Dongsi"):
        fetch_beijing(folder)
    assert not downloads


@pytest.mark.filterwarnings("ignore::kronspec.data.DataWarning")
def test_options_give_the_papers_preprocessing():
    if not (files := find_beijing()):
        pytest.skip("the Beijing data are not on this machine")
    sites = ["Changping", "Dingling", "Huairou", "Shunyi"]
    sites += ["Aotizhongxin", "Dongsi", "Guanyuan", "Gucheng"]
    time = ["year", "month", "day", "hour"]
    panel = read_panel(
        files,
        time=time,
        row="station",
        rows=sites,
        end="2014-02-28",
        resample="day",
        max_gap=62,
        max_missing=0.3,
        offset={"TEMP": 273.15, "DEWP": 273.15},
        replace_zeros=1e-4,
        transform="log-ratio",
        detrend=True,
        scale=True,
    )
    assert panel.shape == (364, 8, 11)
    for row, site in enumerate(sites):
        hourly = pd.read_csv(files[beijing.STATIONS.index(site)], nrows=365 * 24)
        daily = hourly.groupby(time[:3])[list(panel.columns)].mean().reset_index(drop=True)
        daily[["TEMP", "DEWP"]] += 273.15
        ratios = detrend(np.log(daily.interpolate().replace(0, 1e-4)).diff()[1:], axis=0)
        expected = ratios / np.sqrt(np.mean(ratios**2, axis=0))
        np.testing.assert_allclose(panel.values[:, row], expected, atol=1e-8)
