"""What the server refuses, and how it starts and stops."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from http.client import HTTPConnection
from urllib.parse import urlencode, urlsplit

import psutil
import pytest
from typer.testing import CliRunner

import seasonsim
from seasonsim.cli.app import app
from tests.app.serving import served
from tests.support import ROOT

SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
}


class Client:
    def __init__(self, address):
        self.address = urlsplit(address)
        self.cookie = self.send(f"/?{self.address.query}")[2]["Set-Cookie"].partition(";")[0]

    def send(self, path, headers=(), body=None):
        connection = HTTPConnection(self.address.netloc, timeout=60)
        connection.request("GET" if body is None else "POST", path, body, dict(headers))
        with connection.getresponse() as reply:
            return reply.status, reply.read().decode(), reply.headers

    def get(self, path):
        return self.send(path, {"Cookie": self.cookie})

    def post(self, path, body="", kind="application/x-www-form-urlencoded", revision=None):
        revision = revision or re.search(r'revision="(\d+)', self.get("/start")[1])[1]
        headers = {"Cookie": self.cookie, "Content-Type": kind, "X-Revision": revision}
        return self.send(path, headers, body if isinstance(body, str) else urlencode(body))[:2]

    def upload(self, files):
        head = '--cut\r\nContent-Disposition: form-data; name="files"; filename="{}"\r\n\r\n'
        parts = "".join(f"{head.format(name)}{text}\r\n" for name, text in files.items())
        return self.post("/open", f"{parts}--cut--\r\n", "multipart/form-data; boundary=cut")

    def going(self, page):
        return set(json.loads(self.post(f"/live/{page}")[1])["progress"])


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with served(tmp_path_factory.mktemp("data")) as (address, _):
        yield Client(address)


# One test shares a server's start among its cases, which would each pay for it on another core.
@pytest.mark.slow
def test_only_its_own_pages_with_the_token_are_answered(client):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{40,}", client.address.geturl())
    cookie, port = {"Cookie": client.cookie}, client.address.port
    for path in ("/start", "/static/app.js", "/report.css"):
        assert client.send(path, cookie)[0] == 200
        for headers in (
            {},
            SOCKET,
            {"Cookie": client.cookie[:-1]},
            cookie | {"Host": f"example.test:{port}"},
            cookie | {"Origin": "http://example.test"},
            cookie | {"Origin": f"http://127.0.0.1:{port + 1}"},
            cookie | SOCKET | {"Origin": "null"},
        ):
            status, _, sent = client.send(path, headers)
            assert (status, sent["Set-Cookie"]) == (403, None), (path, headers)
    assert client.send("/?token=%C3%A9")[0] == client.send("/example", body="")[0] == 403
    assert client.send("/open", cookie | {"Content-Length": "300000000"}, "")[0] == 413
    assert client.send("/open", cookie | {"Transfer-Encoding": "chunked"}, "0\r\n\r\n")[0] == 411


@pytest.mark.slow
def test_an_upload_reads_and_writes_no_other_file(client, tmp_path):
    scenario = shutil.copytree(ROOT / "scenarios/winter-jackets", tmp_path, dirs_exist_ok=True)
    scenario /= "scenario.toml"
    text, markets = scenario.read_text(), (tmp_path / "markets.csv").read_text()
    for named in (tmp_path / "markets.csv", f"../../../..{tmp_path}/markets.csv", "markets.csv"):
        status, reply = client.upload({"s.toml": text.replace('"markets.csv"', f'"{named}"')})
        assert (status, "was not opened with it" in reply) == (400, True)
    own = markets.replace("Export", "Uploaded")
    assert (
        client.upload({str(scenario): text + "\n#", f"../../..{tmp_path}/markets.csv": own})[0]
        == 200
    )
    assert 'value="Uploaded"' in client.get("/firm")[1]
    assert (scenario.read_text(), (tmp_path / "markets.csv").read_text()) == (text, markets)
    client.upload({"s.toml": text.replace('"snp"', '"own.py:rule"'), "markets.csv": own})
    assert "cannot be &#39;own.py:rule&#39;" in client.get("/firm")[1]
    # The firm's seasons are quarters.
    months = "".join(f"2024-{month:02},Uploaded,{90 + month % 5}\n" for month in range(1, 13))
    client.upload({"other.csv": f"month,market,units\n{months.replace('Uploaded', 'Mars')}"})
    client.post("/read", {"season_length": "quarter"})
    assert "These sales are of Mars" in client.post("/use", {"for": "backtest"})[1]
    client.upload({"sales.csv": f"month,market,units\n{months}"})
    assert client.post("/use", {"for": "backtest"})[0] == 400
    client.post("/read", {"season_length": "quarter"})
    assert client.post("/use", {"for": "backtest"})[0] == 200


@pytest.mark.slow
def test_a_change_ends_the_older_run_and_ctrl_c_ends_all(tmp_path):
    scenario = seasonsim.init(tmp_path / "firm")
    (scratch := tmp_path / "scratch").mkdir()
    options = {"env": os.environ | {"TMPDIR": str(scratch)}, "stderr": subprocess.PIPE}
    with served(tmp_path / "data", scenario, **options) as (address, process):
        client, server = Client(address), psutil.Process(process.pid)
        listening = [c.laddr.ip for c in server.net_connections() if c.status == "LISTEN"]
        assert listening == ["127.0.0.1"]
        client.post("/edit", {"replications": "5000000"})
        (older,) = client.going("answer")
        assert client.get(f"/download/{older}/scenario.toml")[0] == 200
        workers = server.children()
        client.post("/edit", {"firm.overhead": "1"})
        # The first worker was the one that took the run.
        min(workers, key=lambda each: (each.create_time(), each.pid)).wait(30)
        assert client.get(f"/download/{older}/scenario.toml")[0] == 404
        assert len(client.going("answer") - {older}) == 1
        assert client.post("/edit", {"firm.overhead": "2"}, revision="1")[0] == 409
        workers = server.children(recursive=True)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
        assert [each for each in workers if each.is_running()] == []
        assert "Traceback" not in process.stderr.read()
    assert list(scratch.iterdir()) == []
    (kept,) = (tmp_path / "data/firms").iterdir()
    assert seasonsim.load_scenario(kept).firm.overhead == 1
    assert seasonsim.load_scenario(scenario).firm.overhead > 2


def test_a_port_that_is_taken_and_a_missing_extra_are_explained(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = CliRunner().invoke(app, ["app", "--port", str(taken.getsockname()[1])])
    assert (result.exit_code, "give another --port" in result.stderr) == (2, True)
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    result = CliRunner().invoke(app, ["app"])
    assert (result.exit_code, 'pip install ".[app]"' in result.stderr) == (2, True)
