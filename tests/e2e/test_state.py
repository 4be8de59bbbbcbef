"""The state folder: crashes, a full disk, retention, baselines, and `topowatch alerts`."""
import json
import os
import random
import resource
import shutil
import subprocess
import time
from pathlib import Path

import pytest

from daemon_process import ANY_PORT, QUIET, RECORDING, read_alerts, wait_until, write_config

IDLE = {"sources": [{"name": "a", "url": QUIET}]}
DAY = 86400


def test_a_second_daemon_on_the_same_folder_is_refused(topowatch, start_daemon):
    daemon = start_daemon(IDLE)
    assert "already running" in topowatch("run", "--config", daemon.config, status=1).stderr
    daemon.kill()
    daemon.start()


def test_a_folder_of_a_later_release_is_left_alone(topowatch, tmp_path):
    config = write_config(tmp_path, {"sources": [{"name": "a", "url": RECORDING}]})
    (tmp_path / "state").mkdir()
    (tmp_path / "state/format").write_text("topowatch-state 2\n")
    assert "does not know" in topowatch("run", "--config", config, "--once", status=1).stderr
    assert not (tmp_path / "state/alerts.jsonl").exists()


def test_kills_and_torn_lines_neither_lose_nor_repeat_an_alert(topowatch, start_daemon):
    sources = [{"name": f"s{seed}", "url": f"{RECORDING}&seed={seed}"} for seed in range(6)]
    daemon = start_daemon({"sources": sources})
    chance = random.Random(1)
    for _ in range(5):
        time.sleep(chance.uniform(0, 0.5))
        daemon.kill()
        with (daemon.state / "alerts.jsonl").open("ab") as log:
            log.write(chance.choice([b'{"schema":1,"id":"to', b"\0" * 5000]))
        daemon.start()
        assert "unfinished line" in daemon.log()
    daemon.kill()
    topowatch("run", "--config", daemon.config, "--once")
    assert sorted(alert["source"] for alert in daemon.alerts()) == [s["name"] for s in sources]


def raise_alerts(daemon, *names, **settings):
    """One alert from each name in turn, by giving the daemon a recording under it."""
    for name in names:
        assert daemon.reload({"sources": [{"name": name, "url": RECORDING}], **settings})
        daemon.wait_for_log(f"{name}: ended")


def check_outlasts_full_disk(daemon, state, fill, free):
    names = ["first", *(f"held{number}" for number in range(5))]
    raise_alerts(daemon, names[0])
    fill()
    raise_alerts(daemon, *names[1:])  # the log's last block may have room for three
    assert len(read_alerts(state)) <= len(names) - 2
    free()
    daemon.wait_for_log("writing the alert log works again")
    assert [alert["source"] for alert in read_alerts(state)] == names
    assert daemon.log().count("writing the alert log failed") == 1


def test_alerts_wait_out_a_limit_on_file_size(start_daemon, tmp_path):
    # The limit would bind the daemon's own log too, were that not a pipe.
    (tmp_path / "daemon.log").touch()
    with (tmp_path / "daemon.log").open("ab") as log:
        copier = subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=log)
    with copier:
        daemon = start_daemon(IDLE, stderr=copier.stdin)
        try:
            pid, usual = daemon.process.pid, resource.getrlimit(resource.RLIMIT_FSIZE)

            def fill():
                room = (daemon.state / "alerts.jsonl").stat().st_size + 100
                resource.prlimit(pid, resource.RLIMIT_FSIZE, (room, usual[1]))

            check_outlasts_full_disk(
                daemon,
                daemon.state,
                fill,
                lambda: resource.prlimit(pid, resource.RLIMIT_FSIZE, usual),
            )
            fill()
            raise_alerts(daemon, "last")
            daemon.stop()
            daemon.wait_for_log(r'could not be logged: \{"schema":1.*"source":"last"')
        finally:
            daemon.kill()


def test_alerts_wait_out_a_full_file_system(start_daemon, tmp_path):
    isolate = ["unshare", "--map-root-user", "--mount"]
    mount = ["sh", "-c", 'mount -t tmpfs -o size=1m tmpfs "$0" && exec "$@"', tmp_path / "state"]
    (tmp_path / "state").mkdir()
    if subprocess.run([*isolate, *mount, "true"], capture_output=True).returncode != 0:
        pytest.skip("no user namespaces")
    daemon = start_daemon(IDLE, launcher=[*isolate, *mount])
    state = Path(f"/proc/{daemon.process.pid}/root{daemon.state}")

    def fill(but_for_pictures=False):
        if not but_for_pictures:
            shutil.rmtree(state / "pictures")
        with pytest.raises(OSError, match="No space"), (state / "filler").open("wb", 0) as filler:
            while filler.write(bytes(4096)):
                pass

    check_outlasts_full_disk(daemon, state, fill, (state / "filler").unlink)
    assert "No space left on device" in daemon.log()

    (state / "clips").mkdir(exist_ok=True)
    (state / "clips/old.mp4").write_bytes(bytes(100_000))
    raise_alerts(daemon, "pictured")
    fill(but_for_pictures=True)
    daemon.wait_for_log("removed before their time")
    assert shutil.disk_usage(state).free > 50_000 and list(state.glob("pictures/*"))


def test_a_source_edited_on_a_full_disk_keeps_its_latest_scene(start_daemon, cameras):
    camera = cameras.add()
    source = {"name": "gate", "url": camera.url, "hold": 1}
    daemon = start_daemon({"sources": [source], "http": ANY_PORT})
    daemon.wait_until((daemon.state / "baselines/gate.baseline").exists, "the baseline")
    # There is room for the daemon's own log and the alerts, but not for a baseline.
    most = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (16_000, most))
    camera.show(1)
    [alert] = daemon.wait_for_alerts(type="changepoint")
    daemon.wait_for_log("saving baselines failed")
    daemon.wait_for_state("gate", "watching")
    assert daemon.reload({"sources": [{**source, "timeout": 30}], "http": ANY_PORT})
    daemon.wait_until(lambda: daemon.sources()["gate"]["stream_seconds"] > 4, "frames")
    assert daemon.alerts(type="changepoint") == [alert]


def test_baselines_of_sources_long_gone_make_way(start_daemon, dead_cameras, tmp_path):
    folder = tmp_path / "state/baselines"
    folder.mkdir(parents=True)
    ages = {"dead.baseline": 400, "paused.baseline": 89, "notes.txt": 400, "gone.baseline": 91}
    for name, days in ages.items():
        (folder / name).touch()
        os.utime(folder / name, (time.time() - days * DAY,) * 2)
    start_daemon({"sources": dead_cameras("dead")})
    assert {path.name for path in folder.iterdir()} == ages.keys() - {"gone.baseline"}


def test_old_alerts_and_pictures_make_way(start_daemon, tmp_path):
    state = tmp_path / "state"
    (state / "pictures").mkdir(parents=True)
    (state / "clips").mkdir()
    line = b'{"id":"old","time":"2020-01-01T00:00:00.000Z"}\n'
    for name, content, age in [
        (f"alerts-{len(line):016}.jsonl", line, 9 * DAY),
        (f"alerts-{2 * len(line):016}.jsonl", line.replace(b"old", b"new"), DAY),
        ("pictures/old-after.jpg", b"", 3 * DAY),
        ("pictures/crashed-after.jpg.part", b"", 3 * DAY),
        ("pictures/large-after.jpg", bytes(99_000), DAY),
        ("clips/old.mp4", b"", 6 * DAY),
        ("clips/large.mp4", bytes(2_000_000), 4 * DAY),
        ("clips/kept.mp4", bytes(200_000), 3 * DAY),
        ("pictures/notes.txt", b"the user's own", 9 * DAY),
    ]:
        (state / name).write_bytes(content)
        os.utime(state / name, (time.time() - age,) * 2)
    retention = {
        "alerts": {"max_age": "7d", "max_size": "10kB"},
        "pictures": {"max_age": "2d", "max_size": "100kB"},
        "clips": {"max_age": "5d", "max_size": "2MB"},
    }
    daemon = start_daemon({**IDLE, "retention": retention})
    raise_alerts(daemon, "b", "c", retention=retention)
    assert daemon.alerts()[0]["id"] == "new" and len(list(state.glob("alerts-*.jsonl"))) > 1
    daemon.wait_until(lambda: not (state / "pictures/large-after.jpg").exists(), "pruning")
    assert (state / daemon.alerts()[-1]["pictures"]["after"]).exists()
    assert not list(state.glob("pictures/old*")) + list(state.glob("pictures/crashed*"))
    assert (state / "pictures/notes.txt").exists()
    assert [path.name for path in state.glob("clips/*")] == ["kept.mp4"]


def test_a_crash_before_the_baseline_is_saved_doubles_no_alert(start_daemon, cameras):
    camera = cameras.add()
    sources = [{"name": "gate", "url": camera.url, "hold": 1}]
    daemon = start_daemon({"sources": sources, "http": ANY_PORT})
    saved = daemon.state / "baselines/gate.baseline"
    daemon.wait_until(saved.exists, "the baseline")
    before = saved.read_bytes()

    def crash():
        daemon.kill()
        saved.write_bytes(before)

    camera.show("covered")
    [cover] = daemon.wait_for_alerts()
    crash()
    daemon.start().wait_until(lambda: daemon.sources()["gate"]["open"] == [cover["id"]], "it")
    assert daemon.alerts() == [cover]

    crash()
    camera.show(0)
    daemon.start().wait_until(lambda: daemon.sources()["gate"]["stream_seconds"] > 3, "frames")
    camera.show("covered")
    assert daemon.wait_for_alerts(2, kind="covered")[1]["id"] != cover["id"]


def test_nor_does_such_a_crash_double_a_change_in_the_lab(start_daemon, cameras):
    camera = cameras.add(size=(64, 48))
    source = {"name": "cell", "url": camera.url, "profile": "lab", "hold": 3}
    daemon = start_daemon({"sources": [source]})
    saved = daemon.state / "baselines/cell.baseline"
    daemon.wait_until(saved.exists, "the baseline")
    before = saved.read_bytes()
    camera.show(1, size=(64, 48))
    [change] = daemon.wait_for_alerts()
    daemon.kill()
    saved.write_bytes(before)
    daemon.start().wait_for_log(f"reported before, as {change['id']}")


def test_a_camera_moved_while_the_daemon_was_down_is_reported(start_daemon, cameras):
    rig = {name: cameras.add() for name in ("moved", "still", "damaged")}
    sources = [{"name": name, "url": camera.url} for name, camera in rig.items()]
    daemon = start_daemon({"sources": sources, "http": ANY_PORT})
    saved = [daemon.state / f"baselines/{name}.baseline" for name in rig]
    daemon.wait_until(lambda: all(path.exists() for path in saved), "baselines")
    daemon.kill()
    rig["moved"].show(1)
    saved[2].write_bytes(saved[2].read_bytes()[:-1])

    [alert] = daemon.start().wait_for_alerts(source="moved")
    assert alert["during_gap"] and alert["type"] == "changepoint"
    assert "damaged.baseline is damaged" in daemon.log()
    daemon.wait_for_state("damaged", "watching")
    daemon.stop()

    def seen_seconds():
        return min(source["stream_seconds"] for source in daemon.sources().values())

    daemon.start().wait_until(lambda: seen_seconds() > 2 * alert["detected_seconds"], "frames")
    assert daemon.alerts() == [alert]


def record(number, **fields):
    alert = {"id": str(number), "time": f"2026-03-0{number}T12:00:00.000Z", "source": "gate"}
    return json.dumps({**alert, "type": "changepoint", "summary": "Odd \x1b[2J", **fields}) + "\n"


@pytest.fixture
def stored_log(tmp_path):
    state = tmp_path / "state"
    state.mkdir()
    part = record(1, kind="moved", frame=7) + record(2, type="source_lost", source="yard")
    (state / f"alerts-{len(part):016}.jsonl").write_text(part)
    (state / "alerts.jsonl").write_text("not JSON\n" + record(3, kind="haze") + '{"id": "torn')
    return state


@pytest.mark.parametrize(
    "words, ids",
    [
        ("", "123"),
        ("--source yard", "2"),
        ("--kind moved,haze --last 1", "3"),
        ("--type changepoint --until 2026-03-03T12:00Z", "1"),
        ("--since 2026-03-02T13:00:00+01:00", "23"),
        ("--since 2026-03-02T07:01", "3"),
        ("--until 1s --since 5200w", "123"),
    ],
)
def test_alerts_are_chosen_across_rotated_parts(topowatch, stored_log, words, ids):
    env = {**os.environ, "TZ": "EST5"}
    done = topowatch("alerts", "--state-dir", stored_log, "--json", *words.split(), env=env)
    assert "".join(json.loads(line)["id"] for line in done.stdout.splitlines()) == ids


def test_alerts_needs_no_secrets_and_says_what_is_wrong(topowatch, stored_log, tmp_path):
    config = write_config(tmp_path, {"sources": [{"name": "a", "url": "${NOT_SET_ANYWHERE}"}]})
    first = topowatch("alerts", "--config", config).stdout.splitlines()[0]
    assert first.split() == ["2026-03-01T12:00:00.000Z", "gate", "moved", "7", "Odd", r"\x1b[2J"]
    for when in ("2026", "2026-02-30", "03/02/2026"):
        assert "is no time" in topowatch("alerts", "--since", when, status=2).stderr
    assert "no alert log" in topowatch("alerts", "--state-dir", tmp_path, status=1).stderr


def test_alerts_follows_a_rotating_log_until_no_one_reads(binary, start_daemon):
    daemon = start_daemon(IDLE)
    command = [binary, "alerts", "--config", daemon.config, "--follow", "--json"]
    follower = subprocess.Popen(command, stdout=subprocess.PIPE)
    try:
        raise_alerts(daemon, "b", "c", "d", retention={"alerts": {"max_size": "10kB"}})
        logged = daemon.wait_for_alerts(3)
        assert [json.loads(follower.stdout.readline()) for _ in logged] == logged
        assert list(daemon.state.glob("alerts-*.jsonl"))
        daemon.stop()
        follower.stdout.close()
        wait_until(lambda: follower.poll() is not None, "the follower to end")
    finally:
        follower.kill()
        follower.wait()
