"""Holds this build to what the release stored and offered. tests/release/ has the fixtures."""
import contextlib
import json
import os
import random
import shutil
import sqlite3
import tarfile
import time

import pytest

import release_interface
import release_site as site
from analysis_inputs import analyze
from cameras import Cameras
from daemon_process import Daemon, read_alerts, wait_until, write_config
from destinations import Receiver
from nats_servers import Nats
from release_site import INCIDENTS, RELEASE
from web_client import act, api

OLD_ALERTS = read_alerts(RELEASE / "state")
WORKERS_ALERTS = read_alerts(RELEASE / "worker")


@pytest.fixture
def fixed_places():
    with site.fixed_places(RELEASE):
        yield


@pytest.fixture
def state(tmp_path):
    return shutil.copytree(RELEASE / "state", tmp_path / "state")


def new_alerts(daemon, **fields):
    return [alert for alert in daemon.alerts(**fields) if alert not in OLD_ALERTS]


@pytest.fixture(scope="module")
def upgraded(binary, tmp_path_factory):
    """Two daemons on the old baselines, by the view that their cameras now show."""
    with contextlib.ExitStack() as stack:
        rig = stack.enter_context(Cameras(tmp_path_factory.mktemp("cameras")))
        daemons = {}
        for view in ("learnt", "other"):
            folder = tmp_path_factory.mktemp(view)
            shutil.copytree(RELEASE / "state", folder / "state")
            sources = [site.camera_source(rig, RELEASE, name, view)[1] for name in site.CAMERAS]
            daemons[view] = Daemon(binary, folder, site.site_config(sources)).start()
            stack.callback(daemons[view].kill)
        yield daemons


def first_changes(daemon, name):
    """Waits for a change in each of a camera's zones."""
    zones = {zone["name"] for zone in site.CAMERAS[name][1].get("zones", [{"name": None}])}

    def found():
        changes = reversed(new_alerts(daemon, source=name, type="changepoint"))
        first = {change["zone"]: change for change in changes}
        return list(first.values()) if first.keys() == zones else None

    return daemon.wait_until(found, f"a change of {name}", timeout=120)


@pytest.mark.parametrize("name", site.CAMERAS)
def test_an_old_baseline_tells_another_scene(upgraded, name):
    assert all(change["during_gap"] for change in first_changes(upgraded["other"], name))


def test_an_old_baseline_knows_its_own_scene(upgraded):
    daemon = upgraded["learnt"]
    for name in site.CAMERAS:
        needed = max(c["detected_seconds"] for c in first_changes(upgraded["other"], name)) + 4
        daemon.wait_until(lambda: daemon.sources()[name]["stream_seconds"] > needed, "frames")
        assert daemon.sources()[name]["state"] == "watching"
    assert new_alerts(daemon, type="changepoint") == []
    for folder, version in [(RELEASE / "state", b"\1"), (daemon.state, b"\3")]:
        assert b"\nTWBL" + version in (folder / "baselines/gate.baseline").read_bytes()


def test_an_outage_that_the_release_left_open_is_ended(upgraded):
    upgraded["learnt"].wait_for_alerts(source="porch", type="source_restored")


def test_the_old_log_and_pictures_are_served_whole(topowatch, start_daemon, state):
    printed = topowatch("alerts", "--state-dir", state, "--json").stdout
    assert [json.loads(line) for line in printed.splitlines()] == OLD_ALERTS
    daemon = start_daemon(site.site_config([{"name": "idle", "url": "simulated:?live&changed=0"}]))
    assert served_alerts(daemon) == OLD_ALERTS + new_alerts(daemon, closed="removed")
    assert_serves_pictures(daemon, OLD_ALERTS, RELEASE / "state")


def served_alerts(daemon):
    return json.loads(daemon.get("/api/v1/alerts?limit=1000"))["alerts"][::-1]


def assert_serves_pictures(daemon, alerts, folder):
    paths = [path for alert in alerts for path in alert.get("pictures", {}).values()]
    assert paths
    for path in paths:
        assert daemon.get(f"/api/v1/{path}") == (folder / path).read_bytes()


def test_a_recordings_changes_are_not_reported_again(topowatch, fixed_places, state, tmp_path):
    for folder in (tmp_path, tmp_path / "afresh"):
        config = write_config(folder, site.site_config(site.RECORDINGS))
        topowatch("run", "--config", config, "--once")
    found = {alert["source"] for alert in read_alerts(tmp_path / "afresh/state")}
    assert found == {source["name"] for source in site.RECORDINGS}
    assert [alert for alert in read_alerts(state) if "closed" not in alert] == OLD_ALERTS


def identities(state):
    """Each sink's name, and the digest of its destination."""
    saved = {p.stem: json.loads(p.read_text())["numbers"] for p in state.glob("sinks/*.json")}
    if not saved:
        with contextlib.closing(sqlite3.connect(state / "store.db")) as database:
            notes = database.execute("SELECT * FROM notes WHERE name LIKE 'sinks/%'").fetchall()
        saved = {name.removeprefix("sinks/"): json.loads(numbers) for name, numbers in notes}
    kinds = ("webhook", "mqtt", "command", "nats")
    return {name: {kind: one.get(kind) for kind in kinds} for name, one in saved.items()}


def test_each_sink_is_itself_and_gets_just_its_backlog(
    fixed_places, closing, receiver, broker, start_daemon, dead_cameras, state, tmp_path
):
    nats = closing(Nats(tmp_path))
    for kind, server in {"webhook": receiver, "mqtt": broker, "nats": nats.servers[0]}.items():
        closing(site.at_fixed_port(kind, server.port))
    (tmp_path / "delivered").mkdir()
    sources = [{"name": name, "url": "simulated:?live&fps=1"} for name in ("tape", "cellar")]
    sources += dead_cameras("porch")  # as the release left it
    daemon = start_daemon(site.site_config(sources, sinks=list(site.SINKS.values())))

    def sinks():
        return json.loads(daemon.get("/api/v1/status"))["sinks"]

    backlogs = json.loads((RELEASE / "backlogs.json").read_text())
    daemon.wait_until(lambda: not any(sink["backlog"] for sink in sinks()), "the backlogs")
    daemon.wait_until(lambda: OLD_ALERTS[-1] in broker.alerts(), "the broker's subscriber")
    daemon.stop()
    assert identities(state) == identities(RELEASE / "state")

    lines = (tmp_path / "delivered/command.jsonl").read_text().splitlines()
    got = {"mqtt": broker.alerts(), "nats": nats.alerts(), "command": list(map(json.loads, lines))}
    for request in receiver.requests:
        got.setdefault(request.headers["X-Sink"], []).append(json.loads(request.body))
    by_id = {alert["id"]: alert for alert in OLD_ALERTS}
    assert got == {sink: [by_id[id] for id in ids] for sink, ids in backlogs.items()}


def test_an_old_prior_still_steers_the_posterior(topowatch, tmp_path):
    prior = json.loads((RELEASE / "prior.json").read_text())
    words = (RELEASE / "inputs/stack.tif", "--iterations", 400, "--prior")
    [record] = analyze(topowatch, *words, RELEASE / "prior.json")
    assert record["frame"] == 20
    # Made narrow, it leaves beta no choice, so each mean must come back under its own feature.
    prior["covariance"] = [[value * 1e-8 for value in row] for row in prior["covariance"]]
    (tmp_path / "narrow.json").write_text(json.dumps(prior))
    analyze(topowatch, *words, tmp_path / "narrow.json", "--save-prior", tmp_path / "saved.json")
    saved = json.loads((tmp_path / "saved.json").read_text())
    assert saved["features"] == prior["features"]
    assert saved["mean"] == pytest.approx(prior["mean"], abs=0.01)


@pytest.fixture
def old_nats(closing, tmp_path):
    return with_stored(closing(Nats(tmp_path)), RELEASE)


def with_stored(nats, release):
    [server] = nats.servers
    server.kill()
    shutil.rmtree(server.folder / "jetstream", ignore_errors=True)
    with tarfile.open(release / "jetstream.tar.xz") as archive:
        archive.extractall(server.folder)
    server.start()
    return nats


def start_worker(start_daemon, cameras, nats, name, view):
    """Gives the worker once it has read the recording, and its log is in the stream."""
    _, porch = site.camera_source(cameras, RELEASE, "porch", view)
    worker = start_daemon(site.worker_config([porch, site.RECORDINGS[0]], nats, name))
    worker.wait_for_state("tape", "ended")
    worker.wait_until(lambda: worker.sources()["porch"]["stream_seconds"] > 6, "frames")

    def forwarded():
        return not any(s["backlog"] for s in json.loads(worker.get("/api/v1/status"))["sinks"])

    worker.wait_until(forwarded, "the log to be forwarded")
    worker.wait_until(lambda: served_alerts(worker) == nats.alerts(), "the copy of the stream")
    return worker


def test_an_upgraded_worker_goes_on_where_it_died(
    fixed_places, old_nats, cameras, start_daemon, tmp_path
):
    shutil.copytree(RELEASE / "worker", tmp_path / "state")
    start_worker(start_daemon, cameras, old_nats, "one", "learnt")
    assert [alert for alert in old_nats.alerts() if alert["type"] != "source_restored"] == (
        WORKERS_ALERTS
    )


def test_a_new_worker_takes_over_what_the_release_left_in_nats(
    fixed_places, old_nats, cameras, start_daemon
):
    old = old_nats.alerts()
    assert old == WORKERS_ALERTS[:-1]
    worker = start_worker(start_daemon, cameras, old_nats, "two", "other")
    assert_serves_pictures(worker, old, RELEASE / "worker")
    [change] = worker.wait_until(lambda: old_nats.alerts(source="porch", worker="two"), "a change")
    assert change["during_gap"]
    assert old_nats.alerts() == [*old, change]


@pytest.mark.parametrize("folder", ["state", "worker"])
def test_open_incidents_actions_and_positions_outlive_kills_during_their_migration(
    folder, closing, cameras, start_daemon, tmp_path
):
    old = read_alerts(shutil.copytree(INCIDENTS / folder, tmp_path / "state"))
    nats = with_stored(closing(Nats(tmp_path)), INCIDENTS) if folder == "worker" else None
    chat, program = closing(Receiver()), closing(Receiver())
    program.go_down()
    camera = cameras.add(size=(80, 60))
    camera.go_silent()
    config = site.incidents_config([camera.url] * 3, chat, program, nats)
    for source in config["sources"]:
        source["timeout"] = 600  # so that all stays as it was
    daemon = start_daemon(config, wait=False)
    chance = random.Random(2)
    for _ in range(8):
        wait_until(lambda: (daemon.state / "store.db").exists(), "the migration to begin")
        time.sleep(chance.uniform(0, 0.02))
        daemon.kill()
        daemon.start(wait=False)
    program.restore()
    daemon.wait_for_state("simulation", "ended")
    daemon.wait_until(lambda: program.alerts() == old[1:], "the program's backlog")
    actions = json.loads((INCIDENTS / f"{folder}-actions.json").read_text())
    assert api(daemon, "actions") == actions
    rows = api(daemon, "incidents", open="true")["incidents"]
    assert [row["start"] for row in rows] == [old[4], old[3], old[1]]
    assert not list(daemon.state.glob("sinks/*")) + list(daemon.state.glob("reported"))

    # The shed's outage was held back by a snooze.
    act(daemon, "snooze", source="shed", seconds=0)
    daemon.wait_until(chat.alerts, "the one thing that the chat has not heard")
    time.sleep(1.5)
    assert [message["text"].split(":")[0] for message in chat.alerts()] == ["shed"]
    assert daemon.alerts() == old


def test_every_key_is_still_taken(topowatch, certificates, tmp_path):
    shutil.copy(RELEASE.parent / "every_key.yaml", tmp_path)
    shutil.copy(RELEASE / "prior.json", tmp_path)
    shutil.copy(certificates.server.cert, tmp_path / "ca.pem")
    shutil.copy(certificates.client.cert, tmp_path / "client.pem")
    shutil.copy(certificates.client.key, tmp_path / "client.key")
    (tmp_path / "secret").write_text("a secret")
    env = {**os.environ, "SECRET": "0123456789abcdef", "CREDENTIALS_DIRECTORY": str(tmp_path)}
    topowatch("check", "--config", tmp_path / "every_key.yaml", env=env)


def assert_kept(name, facts):
    lists = RELEASE.parent.glob(f"*/interface/{name}.txt")
    released = [fact for path in lists for fact in path.read_text().splitlines()]
    gone = sorted(set(released) - set(facts))
    assert released and not gone, "no longer so:\n" + "\n".join(gone)


def test_commands_keep_their_flags_and_fields(binary, tmp_path):
    assert_kept("commands", release_interface.of_commands(binary, tmp_path))


def test_the_daemon_keeps_its_records_routes_metrics_and_topics(binary, tmp_path):
    tape = RELEASE / "inputs/tape.mp4"
    assert_kept("daemon", release_interface.of_daemon(binary, tmp_path / "daemon", tape))


def test_a_worker_keeps_its_fields_metrics_and_streams(binary, tmp_path):
    assert_kept("worker", release_interface.of_worker(binary, tmp_path))
