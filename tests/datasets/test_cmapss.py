import gzip
import hashlib
import io
import socket
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

from wearwise.data.scaling import Scaler
from wearwise.datasets.cmapss import read_cmapss
from wearwise.datasets.download import fetch_cmapss
from wearwise.errors import WearwiseError

ROWS = "".join(
    f"{unit} {cycle} 0 0 100 {' '.join(str(n + cycle / 10) for n in range(1, 22))}  \n"
    for unit in (1, 2)
    for cycle in (1, 2, 3)
)


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


FLAT = zipped({"train_FD001.txt": ROWS})
LAYOUTS = {
    "train_FD001.txt": ROWS.encode(),
    "train_FD001.txt.gz": gzip.compress(ROWS.encode()),
    "flat.zip": FLAT,
    "nested.zip": zipped({"6. Turbofan/CMAPSSData.zip": FLAT}),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_reads_the_same_columns(tmp_path, name):
    (tmp_path / name).write_bytes(LAYOUTS[name])
    fleet = read_cmapss(tmp_path / name if name.endswith("zip") else tmp_path, "FD001")
    assert fleet.units == ("1", "2")
    np.testing.assert_allclose(fleet.readings[0, [0, -1]], [2.1, 21.1])


@pytest.mark.parametrize(
    ("content", "cause"),
    [(ROWS[:-30], "cannot read"), ("", "26 numbers"), (ROWS.replace("2 2 0", "2 7 0"), "row 5")],
)
def test_a_damaged_file_is_refused(tmp_path, content, cause):
    (tmp_path / "train_FD001.txt").write_text(content)
    with pytest.raises(WearwiseError, match=cause):
        read_cmapss(tmp_path, "FD001")


def test_fd002_keeps_its_short_test_engines_and_shows_six_regimes(cmapss):
    test = read_cmapss(cmapss, "FD002", "test")
    assert (len(test.units), (test.lengths < 30).sum()) == (259, 6)
    assert len(Scaler.fit(read_cmapss(cmapss, "FD002")).centres) == 6


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A loopback server's address, the requests that it got, and an address that nobody serves."""
    monkeypatch.setenv("WEARWISE_CACHE", str(tmp_path))
    monkeypatch.setenv("no_proxy", "*")
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(FLAT if self.path == "/good" else FLAT[:-9])

    with HTTPServer(("127.0.0.1", 0), Handler) as http, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        threading.Thread(target=http.serve_forever, daemon=True).start()
        dead = f"http://127.0.0.1:{closed.getsockname()[1]}/"
        yield f"http://127.0.0.1:{http.server_port}", requests, dead
        http.shutdown()


def test_a_download_passes_dead_and_corrupt_addresses_and_is_cached(server):
    address, requests, dead = server
    sha256 = hashlib.sha256(FLAT).hexdigest()
    sources = [(url, sha256) for url in (dead, f"{address}/corrupt", f"{address}/good")]
    assert fetch_cmapss(sources).read_bytes() == FLAT
    assert fetch_cmapss(sources).read_bytes() == FLAT
    assert requests == ["/corrupt", "/good"]


def test_a_failed_download_says_how_to_supply_the_files_and_keeps_nothing(server, tmp_path):
    address, _, dead = server
    with pytest.raises(WearwiseError, match=r"(?s)WEARWISE_CMAPSS.*wrong checksum"):
        fetch_cmapss([(url, hashlib.sha256(FLAT).hexdigest()) for url in (dead, f"{address}/bad")])
    assert not list(tmp_path.iterdir())
