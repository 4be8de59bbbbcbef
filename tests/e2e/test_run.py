"""`topowatch run`: its alerts, its ends, reloads, secrets, and what it tells systemd."""
import base64
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import urllib.parse
from pathlib import Path

import jsonschema
import numpy as np
import pytest

from daemon_process import ANY_PORT, QUIET, RECORDING
from daemon_process import free_port, read_alerts, wait_until, write_config
from footage import encode, filmed, scene

SCHEMA = json.loads((Path(__file__).resolve().parents[2] / "docs/alert.schema.json").read_text())


def validate(alert):
    """Also refuses a field that the schema fails to describe."""
    jsonschema.validate(alert, {**SCHEMA, "additionalProperties": False})


def cut(first, second):
    """Cuts from one scene to another at frame 120."""
    return np.concatenate([filmed(scene(first), 120), filmed(scene(second), 80)])


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    path = tmp_path_factory.mktemp("clip") / "cut.mp4"
    encode(path, cut(0, 1))
    return path


@pytest.fixture
def run_once(topowatch, tmp_path):
    def run(sources, status=0):
        config = write_config(tmp_path, {"sources": sources})
        return topowatch("run", "--config", config, "--once", status=status, cwd="/")

    return run


def test_run_and_scan_give_the_same_alert(topowatch, run_once, clip, tmp_path):
    run_once([{"name": "gate", "url": os.path.relpath(clip, tmp_path)}])
    [logged] = read_alerts(tmp_path / "state")
    scanned = json.loads(topowatch("scan", "--json", clip.name, cwd=clip.parent).stdout)
    for alert in (logged, scanned):
        validate(alert)
    assert logged["source"] == "gate" and abs(logged["frame"] - 120) <= 2
    assert all(logged[key] == scanned[key] for key in scanned.keys() - {"source", "time"})
    assert sorted(logged["pictures"]) == ["after", "before", "marked"]
    for path in logged["pictures"].values():
        assert (tmp_path / "state" / path).read_bytes().startswith(b"\xff\xd8")


def test_analyze_keeps_to_the_schema_and_the_schema_refuses_what_is_wrong(topowatch, tmp_path):
    table = tmp_path / "step.csv"
    table.write_text("level\n" + "".join(f"{(row >= 20) * 9 + row % 3}\n" for row in range(40)))
    alert = json.loads(topowatch("analyze", "--json", table).stdout)
    jsonschema.validate(alert, SCHEMA)
    for wrong in ({"probability": 2}, {"id": "a.b"}, {"type": "source_lost"}, {"interval": [1]}):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate({**alert, **wrong}, SCHEMA)


def test_a_recording_is_reported_once_until_it_is_replaced(run_once, clip, tmp_path):
    state, copy = tmp_path / "state", shutil.copy(clip, tmp_path)
    sources = [{"name": "gate", "url": "cut.mp4"}]
    run_once(sources)
    (state / "store.db").unlink()  # as after a crash between the log and the database
    run_once(sources)
    [first] = read_alerts(state)
    (state / "alerts.jsonl").unlink()  # as after the log's retention
    assert "reported before" in run_once(sources).stderr
    assert read_alerts(state) == []

    os.unlink(copy)
    encode(Path(copy), cut(2, 3))
    run_once(sources)
    [second] = read_alerts(state)
    assert second["id"] != first["id"]


def test_two_sources_of_one_recording_have_ids_of_their_own(run_once, tmp_path):
    run_once([{"name": name, "url": RECORDING} for name in "abc"])
    assert len({alert["id"] for alert in read_alerts(tmp_path / "state")}) == 3


def test_once_finishes_the_good_recordings_and_fails_for_the_others(run_once, tmp_path):
    urls = {"good": RECORDING, "gone": "gone.mp4", "short": "simulated:?quiet=2&changed=0"}
    sources = [{"name": name, "url": url} for name, url in {**urls, "live": QUIET}.items()]
    log = run_once(sources, status=1).stderr
    assert re.search(r"error gone: .*gone\.mp4", log) and "short: too short to judge" in log
    assert [alert["source"] for alert in read_alerts(tmp_path / "state")] == ["good"]


def test_what_a_reader_skips_is_logged(run_once, tmp_path):
    (tmp_path / "frames").mkdir()
    encode(tmp_path / "frames/%d.png", filmed(scene(0), 30), codec="-c:v png")
    (tmp_path / "frames/7.png").write_bytes(b"no picture")
    assert re.search(r"warning a: .*7\.png", run_once([{"name": "a", "url": "frames"}]).stderr)


def test_without_a_configuration_it_watches_the_simulated_source(binary, tmp_path):
    # In a network of its own, since the port is fixed.
    isolate = ["unshare", "--map-root-user", "--net"]
    if subprocess.run([*isolate, "true"], capture_output=True).returncode != 0:
        pytest.skip("no user namespaces")
    command = [*isolate, binary, "run"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as daemon:
        try:
            log = "".join(daemon.stderr.readline() for _ in range(3))
        finally:
            daemon.send_signal(signal.SIGINT)
    assert "http://127.0.0.1:8765" in log and "started" in log and daemon.returncode == 0
    assert (tmp_path / "state/alerts.jsonl").exists()


def test_source_names_escape_no_folder(start_daemon, tmp_path):
    names = ["../x", "a/+/#", "/tmp/x", "Gate", "gate", "é" * 100]
    sources = [{"name": name, "url": "simulated:?live&fps=50&changed=0"} for name in names]
    config = {"sources": [*sources, {"name": "../../y", "url": RECORDING}]}
    daemon = start_daemon(config, folder=tmp_path / "site")
    assert daemon.wait_for_alerts(source="../../y")[0]["pictures"]
    daemon.wait_until(lambda: len(list(tmp_path.rglob("*.baseline"))) == len(names), "baselines")
    daemon.stop()
    files = {path for path in tmp_path.rglob("*") if path.is_file()}
    outside = {path.name for path in files if daemon.state not in path.parents}
    assert outside == {"topowatch.yaml", "daemon.log"}
    baselines = {path.name.lower() for path in (daemon.state / "baselines").iterdir()}
    assert len(baselines) == len(names)
    assert all(re.fullmatch(r"[\w-]+\.baseline", name, re.ASCII) for name in baselines)


def test_a_reload_disturbs_only_what_it_changes(start_daemon, cameras):
    camera = cameras.add()
    kept = {"name": "kept", "url": camera.url}
    config = {
        "http": ANY_PORT,
        "sources": [kept, {"name": "edited", "url": QUIET}, {"name": "removed", "url": QUIET}],
    }
    daemon = start_daemon(config)
    daemon.wait_for_state("kept", "watching")
    before = daemon.sources()["kept"]

    edited = {"name": "edited", "url": QUIET, "profile": "camera"}
    config["sources"] = [{"name": "added", "url": QUIET}, edited, kept]
    assert daemon.reload(config)
    after = daemon.sources()
    assert sorted(after) == ["added", "edited", "kept"] and after["edited"]["profile"] == "camera"
    assert after["kept"]["state"] == "watching" and camera.connections == 1
    assert after["kept"]["frames_read"] >= before["frames_read"]
    assert after["kept"]["frames_dropped"] == before["frames_dropped"]

    with socket.create_server(("127.0.0.1", 0)) as taken:
        busy = {"listen": f"127.0.0.1:{taken.getsockname()[1]}"}
        for bad in (
            "sources: [",
            {"sources": [edited], "state_dir": "other", "http": ANY_PORT},
            {"sources": [edited], "http": busy},
        ):
            assert not daemon.reload(bad)
            assert sorted(daemon.sources()) == sorted(after)
    camera.show(1)
    [alert] = daemon.wait_for_alerts(source="kept")
    assert alert["link"] == f"{daemon.url}/#/alerts/{alert['id']}" and not alert["during_gap"]


def test_an_outage_that_a_reload_or_restart_ends_is_closed(start_daemon, cameras):
    camera = cameras.add()
    dead = {"sources": [{"name": "gate", "url": f"rtsp://127.0.0.1:{free_port()}/stream"}]}
    mended = {"sources": [{"name": "gate", "url": camera.url, "frozen_after": "1s"}]}
    daemon = start_daemon(dead)
    daemon.wait_for_alerts(type="source_lost")
    assert daemon.reload(mended)
    daemon.wait_for_alerts(type="source_restored")
    camera.show(0, frozen=True)
    daemon.wait_for_alerts(type="source_frozen")
    daemon.kill()
    camera.show(0)
    daemon.start().wait_for_alerts(2, type="source_restored")
    types = [alert["type"].removeprefix("source_") for alert in daemon.alerts()]
    assert types == ["lost", "restored", "frozen", "restored"]
    for alert in daemon.alerts():
        validate(alert)


def test_secrets_come_from_anywhere_and_go_nowhere(start_daemon, cameras, tmp_path):
    password = "a#b@c%d:e ${x}"
    camera = cameras.add(login=("viewer", password), method="basic")
    (tmp_path / "secret").write_bytes(password.encode() + b"\r\n")
    quoted = urllib.parse.quote(password, safe="")
    ways = {
        "text": {"password": password.replace("${", "$${")},
        "variable": {"password": "${CAMERA}"},
        "file": {"password": {"file": "secret"}},
        "credential": {"password": {"credential": "secret"}},
        "url": {"url": camera.url.replace("//", f"//viewer:{quoted}@")},
    }
    dead = f"viewer:{quoted}@127.0.0.1:{free_port()}/video?key=in-the-query"
    sources = [{"name": name, "url": camera.url, **way} for name, way in ways.items()]
    sources += [{"name": scheme, "url": f"{scheme}://{dead}"} for scheme in ("http", "rtsp")]
    config = {
        "http": ANY_PORT,
        "defaults": {"username": "viewer"},
        "sources": sources,
    }
    env = {"CAMERA": password, "CREDENTIALS_DIRECTORY": str(tmp_path)}
    daemon = start_daemon(config, "--log-level", "trace", env=env)
    daemon.wait_for_alerts(2, type="source_lost")
    daemon.wait_until(lambda: all(daemon.sources()[n]["frames_read"] for n in ways), "frames")
    shown = daemon.get("/api/v1/sources").decode() + daemon.get("/metrics").decode()
    daemon.stop()
    shown += daemon.log() + json.dumps(daemon.alerts())
    assert "libav: " in shown
    basic = base64.b64encode(f"viewer:{password}".encode()).decode()
    assert basic not in shown
    assert not re.search("a#b|a%23b|in-the-query", shown)


def test_systemd_hears_of_each_step_and_the_journal_gets_priorities(start_daemon, tmp_path):
    address = f"@topowatch-test-{os.getpid()}"
    (tmp_path / "daemon.log").touch()
    stream = (tmp_path / "daemon.log").stat()
    env = {
        "NOTIFY_SOCKET": address,
        "WATCHDOG_USEC": "600000",
        "JOURNAL_STREAM": f"{stream.st_dev}:{stream.st_ino}",
        "STATE_DIRECTORY": f"{tmp_path / 'managed'}:/elsewhere",
    }
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(address.replace("@", "\0"))
        manager.settimeout(60)

        def hear(*messages):
            for message in messages:
                wait_until(lambda: manager.recv(4096).decode() == message, message)

        config = {"sources": [{"name": "a", "url": "simulated:?live&fps=0.1"}]}
        daemon = start_daemon(config, env=env, wait=False)
        hear("READY=1", "STATUS=Sources: 1 learning", "WATCHDOG=1", "WATCHDOG=1")
        write_config(tmp_path, "sources: 7")
        daemon.process.send_signal(signal.SIGHUP)
        hear("RELOADING=1", "READY=1", "STATUS=Sources: 1 learning; the last reload failed")
        daemon.process.terminate()
        hear("STOPPING=1")
    assert daemon.process.wait(60) == 0 and (tmp_path / "managed/alerts.jsonl").exists()
    assert "<6>started" in daemon.log() and "<3>keeping the old configuration" in daemon.log()
    assert all(re.match(r"<\d>", line) for line in daemon.log().splitlines())

    assert daemon.start(wait=False).process.wait(60) == 2
    assert daemon.log().startswith("<2>")
    daemon.popen["env"]["JOURNAL_STREAM"] = "1:2"
    assert daemon.start(wait=False).process.wait(60) == 2
    assert daemon.log().startswith("topowatch: ")
