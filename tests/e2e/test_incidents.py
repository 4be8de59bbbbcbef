"""Each fault is logged once and ends once, and all who tell of it agree, with real processes."""
import json
import os
import re
import resource
import subprocess
import time
from datetime import datetime
from pathlib import Path

import jsonschema
import numpy as np
import pytest

from daemon_process import ANY_PORT, QUIET
from footage import encode, filmed, scene
from web_client import OPERATOR_TOKEN, act, api, made_up_alerts

SCHEMA = json.loads((Path(__file__).parents[2] / "docs/alert.schema.json").read_text())
HTTP = {**ANY_PORT, "operator_token": OPERATOR_TOKEN}
LEFT = [[0, 0], [0.5, 0], [0.5, 1], [0, 1]]
RIGHT = [[0.5, 0], [1, 0], [1, 1], [0.5, 1]]
ZONES = [{"name": "left", "polygon": LEFT}, {"name": "right", "polygon": RIGHT}]


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


class Gate:
    """A daemon with one camera and a chat."""

    def __init__(self, start_daemon, camera, chat, sinks=(), **settings):
        self.camera, self.chat = camera, chat
        self.source = {"name": "gate", "url": camera.url, "hold": 1, **settings}
        self.sinks = [{"webhook": {"url": chat.url, "format": "slack"}}, *sinks]
        self.daemon = start_daemon(self.config())
        self.baseline = self.daemon.state / "baselines/gate.baseline"
        self.daemon.wait_for_state("gate", "watching")
        self.daemon.wait_until(self.baseline.exists, "the baseline")

    def config(self, **changes):
        return {"sources": [{**self.source, **changes}], "sinks": self.sinks, "http": HTTP}

    def titles(self):
        texts = (message["text"].splitlines()[0] for message in self.chat.alerts())
        return [re.sub(r" (since|at) \d\d:\d\d( on \d+ \w+)?", "", text) for text in texts]

    def hears(self, *titles):
        self.daemon.wait_until(lambda: len(self.titles()) >= len(titles), f"{titles}")
        assert self.titles() == list(titles)
        self.daemon.wait_until(
            lambda: not any(sink["backlog"] for sink in api(self.daemon, "status")["sinks"]), "all"
        )

    def watch_for(self, span):
        def now():
            return api(self.daemon, "sources")[0]["stream_seconds"]

        until = now() + span
        self.daemon.wait_until(lambda: now() > until, "frames")

    def open(self):
        return [row["start"] for row in api(self.daemon, "incidents", open="true")["incidents"]]

    def check_records(self, source="gate"):
        for alert in self.daemon.alerts(source=source):
            jsonschema.validate(alert, {**SCHEMA, "additionalProperties": False})


@pytest.fixture
def gate(start_daemon, cameras, receiver):
    return lambda **settings: Gate(start_daemon, cameras.add(), receiver, **settings)


def test_all_agree_on_a_cover_over_two_zones_through_kills_and_stale_baselines(gate, broker):
    site = gate(zones=ZONES, sinks=[{"mqtt": broker.sink}])
    daemon = site.daemon

    def all_say(count):
        assert len(site.open()) == len(daemon.sources()["gate"]["open"]) == count
        assert b'open_incidents{source="gate"} %d' % count in daemon.get("/metrics")
        wanted = b"ON" if count else b"OFF"
        daemon.wait_until(lambda: broker.latest("gate/problem") == wanted, "MQTT")

    told = []
    for view, title, count in [
        ("covered", "gate, left and 1 more zone: lens covered", 1),
        (0, "gate, right: resolved (lens covered)", 0),
    ]:
        stale = site.baseline.read_bytes()
        site.camera.show(view)
        told.append(title)
        site.hears(*told)
        for _ in range(2):
            all_say(count)
            daemon.kill()
            site.baseline.write_bytes(stale)
            daemon.start()
            site.watch_for(3)
        daemon.stop()
        daemon.start()
    assert (len(daemon.alerts()), site.titles()) == (4, told)
    assert api(daemon, "incidents")["total"] == 1


def test_an_old_outage_ends_after_its_true_length_and_mutes_no_other(gate):
    site = gate()
    daemon = site.daemon
    site.camera.go_down()
    site.hears("gate: no picture")
    daemon.kill()
    daemon.start().wait_for_log("still down")
    daemon.stop()
    with (daemon.state / "alerts.jsonl").open("a") as log:
        for alert in made_up_alerts(3000, ["other"]):
            print(json.dumps({**alert, "type": "changepoint", "routine": True}), file=log)
    site.camera.restore()
    daemon.start()
    site.hears("gate: no picture", "gate: back (no picture)")
    lost, back = daemon.alerts(source="gate")
    length = seconds(back["changed_at"]) - seconds(lost["changed_at"])
    assert lost["changed_at"] <= lost["time"]
    assert back["outage_seconds"] == pytest.approx(length, abs=0.01)
    site.camera.go_down()
    site.hears("gate: no picture", "gate: back (no picture)", "gate: no picture")
    site.check_records()


def test_what_is_no_longer_watched_is_closed_with_its_reason(gate):
    site = gate(zones=ZONES)
    daemon = site.daemon
    site.camera.show("covered")
    daemon.wait_for_alerts(2, opens=True)
    assert daemon.reload(site.config(zones=ZONES[:1]))
    assert daemon.wait_for_alerts(closed="zone_removed")[0]["zone"] == "right"
    assert len(site.open()) == 1
    for reason, changes in [("muted", {"mute": ["covered"]}), ("disabled", {"enabled": False})]:
        config = site.config(zones=ZONES[:1], **changes)
        config["sources"].append({"name": "other", "url": QUIET})
        assert daemon.reload(config)
        daemon.wait_for_alerts(closed=reason)
        assert site.open() == []
        assert daemon.reload(site.config(zones=ZONES[:1]))
        daemon.wait_until(site.open, "the cover, which is still there")
    daemon.stop()
    daemon.config.write_text(json.dumps(site.config(name="other", url=QUIET, zones=[])))
    [end] = daemon.start().wait_for_alerts(closed="removed")
    assert "removed" in end["summary"] and site.open() == []
    daemon.wait_until(lambda: site.titles()[-1] == "gate, left: closed (lens covered)", "the chat")
    starts = [alert["id"] for alert in daemon.alerts(opens=True)]
    assert sorted(starts) == sorted(a["ends"] for a in daemon.alerts() if "ends" in a)
    site.check_records()


def test_a_mask_closes_what_it_hides(start_daemon, tmp_path):
    frames = filmed(scene(0), 260)
    frames[150:, 30:70, 20:60] = 250
    yard = {"name": "yard", "url": str(encode(tmp_path / "crate.mp4", frames)), "hold": "3s"}
    daemon = start_daemon({"http": HTTP, "sources": [yard]})
    [crate] = daemon.wait_for_alerts(opens=True)
    act(daemon, "masks", source="yard", ignore=[LEFT])
    assert daemon.wait_for_alerts(ends=crate["id"])[0]["closed"] == "masked"


def test_a_renamed_camera_keeps_its_scene_its_problem_and_its_schedule(gate):
    site = gate()
    daemon = site.daemon
    hours = [{"days": ["mon"], "from": "03:00", "to": "03:01"}]
    act(daemon, "schedule", source="gate", quiet=hours)
    site.camera.show(1)
    [moved] = daemon.wait_for_alerts(opens=True)
    assert daemon.reload(site.config(name="porch"))
    [again] = daemon.wait_for_alerts(source="porch", opens=True)
    assert daemon.alerts(ends=moved["id"])[0]["closed"] == "renamed"
    assert all(again[key] == moved[key] for key in ("kind", "changed_at", "pictures"))
    assert site.open() == [again] and daemon.sources()["porch"]["schedule"] == hours
    site.camera.show(0)
    daemon.wait_for_alerts(ends=again["id"])
    assert site.open() == [] and daemon.sources()["porch"]["problem"] is None
    site.check_records("porch")


@pytest.mark.parametrize("names", [("yard", "gate"), ("yard", "shed")], ids=["swap", "shift"])
def test_cameras_that_take_each_other_s_names_keep_what_is_theirs(start_daemon, cameras, names):
    knocked, sound = cameras.add(0), cameras.add(2)

    def config(*given):
        urls = zip(given, (knocked.url, sound.url))
        return {"http": HTTP, "sources": [{"name": n, "url": url, "hold": 1} for n, url in urls]}

    daemon = start_daemon(config("gate", "yard"))
    for name in ("gate", "yard"):
        daemon.wait_for_state(name, "watching")
    masks = act(daemon, "masks", source="yard", ignore=[[[0, 0], [0.1, 0], [0, 0.1]]])
    daemon.wait_for_log("started again with other masks")
    knocked.show(1)
    [moved] = daemon.wait_for_alerts(opens=True)
    assert daemon.reload(config(*names))
    [again] = daemon.wait_for_alerts(source="yard", opens=True)
    assert daemon.alerts(ends=moved["id"])[0]["closed"] == "renamed"
    assert again["changed_at"] == moved["changed_at"]
    daemon.kill()
    daemon.start().wait_for_state("yard", "watching")
    knocked.show(0)
    daemon.wait_for_alerts(ends=again["id"])
    daemon.wait_for_state(names[1], "watching")
    assert len(daemon.alerts()) == 4
    assert api(daemon, "actions") == [{**masks, "source": names[1]}]


def test_the_warning_of_blindness_comes_before_the_action(gate, broker, binary):
    site = gate(sinks=[{"mqtt": {**broker.sink, "controls": True}}])
    daemon = site.daemon
    assert "note" not in act(daemon, "accept", source="gate", dry_run=True)
    site.camera.show("covered")
    [cover] = daemon.wait_for_alerts(opens=True)
    foreseen = act(daemon, f"alerts/{cover['id']}/verdict", verdict="false", dry_run=True)
    assert "darkness" in foreseen["note"] and foreseen["settled"] == [cover["id"]]
    button = "homeassistant/button/topowatch_gate_accept/config"
    daemon.wait_until(lambda: b"darkness" in broker.heard(button)[-1].payload, "the button's name")

    def accept(reply):
        ours, theirs = os.openpty()
        os.write(ours, reply)
        done = subprocess.run([binary, "accept", "gate", "--url", daemon.url], text=True,
                              stdin=theirs, stdout=theirs, stderr=subprocess.PIPE, timeout=60,
                              env={**os.environ, "TOPOWATCH_OPERATOR_TOKEN": OPERATOR_TOKEN})
        os.close(ours)
        os.close(theirs)
        assert re.search(r"darkness.*\nGo on\?", done.stderr)
        return done.returncode

    assert accept(b"\n") == 1 and api(daemon, "actions") == [] and site.open() == [cover]
    assert accept(b"y\n") == 0
    daemon.wait_for_alerts(ends=cover["id"])
    daemon.wait_until(lambda: b"darkness" not in broker.heard(button)[-1].payload, "its old name")


def test_a_change_whose_baseline_is_lost_is_closed(gate):
    site = gate()
    site.camera.show(1)
    [moved] = site.daemon.wait_for_alerts(opens=True)
    site.daemon.stop()
    site.baseline.unlink()
    assert site.daemon.start().wait_for_alerts(ends=moved["id"])[0]["closed"] == "unseen"


def test_a_damaged_database_is_rebuilt_and_tells_no_old_news(gate):
    site = gate()
    daemon = site.daemon
    drawn = act(daemon, "masks", source="gate", ignore=[[[0, 0], [0.1, 0], [0, 0.1]]])
    daemon.wait_for_log("started again with other masks")
    daemon.wait_for_state("gate", "watching")
    site.camera.show("covered")
    site.hears("gate: lens covered")
    daemon.stop()
    (daemon.state / "store.db").write_bytes(b"not a database" * 500)
    daemon.start().wait_for_log("built again from the log")
    assert (daemon.state / "store.db.damaged").read_bytes().startswith(b"not a database")
    assert site.open() == daemon.alerts() and api(daemon, "actions") == [drawn]
    site.watch_for(2)
    site.camera.show(0)
    site.hears("gate: lens covered", "gate: resolved (lens covered)")


def test_a_full_disk_silences_no_one_and_resolves_nothing(gate):
    site = gate()
    daemon, usual = site.daemon, resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (0, usual[1]))
    site.camera.show("covered")
    daemon.wait_until(lambda: len(site.titles()) == 2, "the cover and the disk")
    assert sorted(site.titles()) == ["gate: lens covered", "topowatch: disk full or failing"]
    assert "could not be recorded" in act(daemon, "accept", 503, source="gate")["error"]
    [cover] = site.open()
    assert daemon.alerts() == [] and api(daemon, "alerts")["alerts"] == [cover]
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, usual)
    daemon.wait_until(lambda: len(site.titles()) == 3, "room to be told")
    assert site.titles()[2].startswith("topowatch: resolved") and daemon.alerts() == [cover]


def test_an_accept_outlives_its_baseline_and_an_undo_brings_back_the_true_normal(gate):
    site = gate()
    daemon = site.daemon
    site.camera.show(1)
    [moved] = daemon.wait_for_alerts(opens=True)
    daemon.stop()
    stale = site.baseline.read_bytes()
    daemon.start().wait_for_state("gate", "watching")
    accepted = act(daemon, "accept", source="gate")
    assert accepted["settled"] == [moved["id"]] and "note" not in accepted
    daemon.kill()
    site.baseline.write_bytes(stale)
    daemon.start()
    site.watch_for(6)
    assert daemon.sources()["gate"]["problem"] is None and len(daemon.alerts()) == 2

    assert "note" not in act(daemon, f"actions/{accepted['id']}/undo")
    [again] = daemon.wait_until(site.open, "the problem to come back")
    assert again["pictures"]["before"] == moved["pictures"]["before"]
    assert "changes nothing" in act(daemon, f"actions/{accepted['id']}/undo")["note"]
    site.camera.show("covered")
    daemon.wait_for_alerts(kind="covered")
    assert "darkness" in act(daemon, "accept", source="gate")["note"]


def test_a_stale_edit_is_refused_and_dropped_areas_say_why(start_daemon):
    source = {"name": "gate", "url": QUIET}
    daemon = start_daemon({"http": HTTP, "sources": [source]})
    seen = daemon.sources()["gate"]["drawn_revision"]
    first = act(daemon, "masks", source="gate", replaces=seen, ignore=[LEFT])
    assert "someone has changed" in act(daemon, "masks", 409, source="gate", replaces=seen)["error"]
    act(daemon, "masks", source="gate", replaces=first["id"], zones=ZONES[:1])
    assert "later action" in act(daemon, f"actions/{first['id']}/undo")["note"]
    assert daemon.sources()["gate"]["drawn_problem"] is None
    assert daemon.reload({"http": HTTP, "sources": [{**source, "zones": ZONES}]})
    assert "'left' exists already" in daemon.sources()["gate"]["drawn_problem"]


def test_a_watched_folder_s_change_is_dated_by_its_file(start_daemon, tmp_path):
    (tmp_path / "uploads").mkdir()
    frames = np.concatenate([filmed(scene(0), 30), filmed(scene(1), 20)])
    encode(tmp_path / "uploads/%03d.png", frames, codec="-c:v png")
    first = int(time.time()) - 86400
    for number, path in enumerate(sorted((tmp_path / "uploads").iterdir())):
        os.utime(path, (first + 60 * number,) * 2)
    source = {"name": "hut", "url": "uploads", "watch": True, "fps": 1, "hold": 3}
    [change] = start_daemon({"sources": [source]}).wait_for_alerts(type="changepoint")
    assert seconds(change["changed_at"]) == first + 60 * change["frame"]


def test_six_seconds_of_a_wrong_date_remove_nothing(start_daemon, tmp_path):
    [library] = Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")
    shift = tmp_path / "shift"

    def set_date(by):
        (tmp_path / "next").write_text(by + "\n")
        os.replace(tmp_path / "next", shift)

    set_date("+0")
    env = {"LD_PRELOAD": str(library), "FAKETIME_TIMESTAMP_FILE": str(shift), "NO_FAKE_STAT": "1"}
    env |= {"FAKETIME_CACHE_DURATION": "1", "FAKETIME_DONT_FAKE_MONOTONIC": "1"}
    env |= {"FAKETIME_FORCE_MONOTONIC_FIX": "0"}
    config = {"sources": [{"name": "a", "url": "simulated:?quiet=300&changed=150"}]}
    daemon = start_daemon(config, env=env)
    [alert] = daemon.wait_for_alerts()
    set_date("+800d")
    time.sleep(2.5)
    assert daemon.reload()  # which prunes pictures at once
    daemon.stop()
    daemon.start()
    time.sleep(2)
    assert re.match(rf"{datetime.now().year + 2}|{datetime.now().year + 3}", daemon.log())
    assert daemon.alerts() == [alert] and (daemon.state / alert["pictures"]["after"]).exists()


def test_too_few_descriptors_are_named_as_the_cause(start_daemon, cameras):
    url = cameras.add(size=(64, 48), fps=2).url
    config = {"sources": [{"name": f"c{number}", "url": url} for number in range(30)]}
    daemon = start_daemon(config, launcher=["prlimit", "--nofile=45:45"])
    assert "raise LimitNOFILE" in daemon.log().partition("started")[0]
    assert all("LimitNOFILE" in a["reason"] for a in daemon.wait_for_alerts(3, type="source_lost"))
