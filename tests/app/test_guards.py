"""Each guard, held against the app that these tests start."""

import json
import mimetypes
import os
import re
import signal
import subprocess
import sys

import psutil
import pytest

from gridrisk.files import opening
from gridrisk.network.demo import town_folder
from tests.app.made import Client, town_files, uniform, zipped

ROUTES = [
    *(("GET", path) for path in ("", "main.js", "report.js", "state", "progress", "downloads/a/b")),
    *(("POST", path) for path in ("drops", "jobs/load", "cancel")),
    *(("PUT", path) for path in ("choices", "drops/1?name=a.csv")),
]


def test_it_listens_on_the_loopback_address_alone(client):
    own = psutil.Process().net_connections("inet")
    listening = [c.laddr for c in own if c.status == "LISTEN"]
    assert [ip for ip, port in listening if port == client.address.port] == ["127.0.0.1"]


@pytest.mark.parametrize(("method", "path"), ROUTES)
def test_nothing_is_served_without_the_token_or_to_another_host_or_origin(client, method, path):
    token, port = client.address.path.strip("/"), client.address.port
    assert len(token) >= 32
    for wrong in ("/", f"/{token[:-1]}/", f"/{token}x/", f"/x/{token}/", "/%C3%A9/"):
        assert client.send(method, wrong + path).status == 403
    for headers in (
        {"Host": f"other.example:{port}"},
        {"Host": f"127.0.0.1.other.example:{port}"},
        {"Host": "127.0.0.1"},
        {"Origin": "https://other.example"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": "null"},
    ):
        refused = client.send(method, path, headers=headers)
        assert refused.status == 403 and token.encode() not in refused.body
    assert client.send(method, path, headers={"Origin": f"http://127.0.0.1:{port}"}).status != 403


def test_the_page_runs_only_its_own_scripts_and_keeps_its_address_to_itself(client):
    page = client.send("GET", "")
    assert page.status == 200 and page.getheader("Referrer-Policy") == "same-origin"
    policy = page.getheader("Content-Security-Policy")
    assert "script-src 'self';" in policy and "frame-ancestors 'none'" in policy


@pytest.mark.parametrize(
    "path",
    ["../server.py", "..%2Fserver.py", "downloads/../study.toml", "downloads/%2E%2E/study.toml"],
)
def test_only_the_pages_files_and_results_can_be_fetched(app, client, path):
    client.job("take", {"network": {"from": "demo"}})
    assert (app.folder / "study.toml").exists()
    assert client.send("GET", path).status == 404


@pytest.mark.parametrize(
    "name", ["../a.csv", "x/../../a.csv", "..\\a.csv", "C:a.csv", "", "a\0.csv", "NUL.csv", "{}"]
)
def test_an_upload_cannot_name_a_path(app, client, tmp_path, name):
    number = client.drop({})
    refused = client.put(number, name.format(tmp_path / "a.csv"), "text")
    assert refused.status == 400 and b"cannot be a file's name" in refused.body
    assert not [*app.folder.rglob("*a.csv"), *tmp_path.iterdir()]


def test_uploads_keep_to_the_limits_and_leave_no_part_behind(app, client, monkeypatch):
    monkeypatch.setattr(opening, "MAX_FILE_BYTES", 1000)
    monkeypatch.setattr(opening, "MAX_ZIP_MEMBERS", 3)
    number = client.drop({"a.csv": "x" * 600})
    assert b"over the limit" in client.put(number, "b.csv", "x" * 401).body
    assert client.put(number, "c.csv", "x" * 400).status == 200
    assert b"limit of 3 files" in client.put(number, "d.csv", "").body
    folder = app.folder / "inputs" / str(number)
    assert sorted(path.name for path in folder.iterdir()) == ["a.csv", "c.csv"]
    client.drop({"e.csv": "x" * 1000})
    assert not folder.exists() and client.put(number, "f.csv", "").status == 400


def test_no_choice_can_name_a_path(client, tmp_path):
    (secret := tmp_path / "lines.geojson").write_text(town_files()["lines.geojson"])
    path, demo = str(secret), uniform("40 m/s")
    plan = {"against": "sets", "budget": "1k", "options": ["guy"]}
    attempts = [
        ("load", {"network": {"from": path}}, "No files were dropped"),
        ("load", {"network": {"from": "given"}}, "No files were dropped"),
        ("load", {"network": {"from": "demo", "layers": {"lines": [path]}}}, "is not known"),
        ("load", {"network": {"from": "demo", "layers": {"source": []}}}, "is not known"),
        ("load", {"network": {"from": "demo", "crs": f"+init={path}:1"}}, "give its code"),
        ("names", demo | {"storm": {"recorded": {"drop": path}}}, "No files were dropped"),
        ("plan", demo | {"plan": plan | {"tornadoes": path}}, "No files were dropped"),
        ("plan", demo | {"plan": plan | {"hurricanes": path}}, "No files were dropped"),
        ("plan", demo | {"plan": plan | {"options": [path]}}, "is not known"),
    ]
    for step, choices, why in attempts:
        assert why in client.job(step, choices)["error"]
    demo["storm"]["uniform"]["ice"] = path
    assert "length" in client.job("storm", demo)["error"]


def test_a_dropped_study_or_script_cannot_name_a_file_elsewhere(client, tmp_path):
    (script := tmp_path / "private.dss").write_text("new circuit.private")
    studies = [
        f"[network]\nsource = {json.dumps(str(town_folder()))}",
        f"[network]\nsource = {json.dumps(str(tmp_path / 'absent.gridrisk'))}",
        f"[network]\nsource = '.'\n[analysis]\ncurves = {json.dumps(str(script))}",
    ]
    drops = [town_files() | {"study.toml": f"format_version = 1\n{text}"} for text in studies]
    drops += [{"a.zip": zipped(drops[0])}, {"master.dss": f'redirect "{script}"'}]
    for files in drops:
        error = client.job("storm", uniform("40 m/s", client.drop(files)))["error"]
        assert "is not among the files that were dropped" in error


@pytest.mark.parametrize("body", ["[", "[]", '{"a": NaN}', '{"a": "\\ud800"}', "[" * 10**5])
def test_what_is_not_a_document_is_refused(client, body):
    assert client.send("PUT", "choices", body).status == 400
    assert client.send("GET", "state").status == 200


def test_a_download_has_its_type_whatever_the_registry_says(app, client, monkeypatch):
    mimetypes.init()
    monkeypatch.setitem(mimetypes.types_map, ".html", "text/plain")
    monkeypatch.setitem(mimetypes.types_map, ".csv", "application/vnd.ms-excel")
    (batch := app.folder / "downloads" / "typed").mkdir(parents=True)
    for name, kind in {"a.html": "text/html", "a.csv": "application/octet-stream"}.items():
        (batch / name).write_bytes(b"a")
        sent = client.send("GET", f"downloads/typed/{name}?open")
        assert sent.getheader("Content-Type").startswith(kind)


@pytest.mark.skipif(sys.platform == "win32", reason="signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM"])
def test_the_command_prints_its_address_and_leaves_nothing_on_exit(app, tmp_path, stop):
    command = [
        sys.executable,
        "-m",
        "gridrisk",
        "app",
        town_folder(),
        "--port",
        "0",
        "--no-browser",
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(tmp_path)}, **pipes) as process:
        try:
            client = Client(re.search(r"http://127\.0\.0\.1:\d+/\S+", process.stdout.readline())[0])
            assert client.address.path not in app.address  # each start has its own token
            client.drop({"a.csv": "x"})
            (folder,) = tmp_path.iterdir()
            assert folder.stat().st_mode & 0o777 == 0o700 and list(folder.rglob("a.csv"))
            if stop == "SIGINT":
                assert client.job("load", {"network": {"from": "given"}})["poles"] == 338
            children = psutil.Process(process.pid).children()
        finally:
            process.send_signal(getattr(signal, stop))
        assert (process.wait(60), process.stderr.read()) == (0, "")
    assert not list(tmp_path.iterdir())
    alive = psutil.wait_procs(children, 0.3)[1]
    assert children and all(child.status() == "zombie" for child in alive)


def test_a_port_in_use_or_a_missing_network_is_named(cli, client, monkeypatch):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    taken = cli("app", "--port", client.address.port, "--no-browser")
    assert taken.status == 2 and f"Cannot listen on port {client.address.port}" in taken.err
    assert "'absent.gpkg' does not exist" in cli("app", "absent.gpkg").err
    assert "from 0 to 65,535" in cli("app", "--port", 70000).err
