"""What an operator can tell the daemon, and who may."""
import json
import os
from urllib.parse import urlencode

import pytest

from daemon_process import ANY_PORT, QUIET, RECORDING, free_port
from web_client import BEARER, OPERATOR, OPERATOR_TOKEN, TOKEN, act, api, fetch

HTTP = {**ANY_PORT, "operator_token": OPERATOR_TOKEN}
CHAT = {"name": "chat", "format": "slack"}
LEFT = [[0, 0], [0.5, 0], [0.5, 1], [0, 1]]
RIGHT = [[0.5, 0], [1, 0], [1, 1], [0.5, 1]]
ALWAYS = [{"days": "mon tue wed thu fri sat sun".split(), "from": "00:00", "to": "24:00"}]


def gate(daemon):
    return api(daemon, "sources", source="gate")[0]


def watch_for(daemon, seconds):
    until = gate(daemon)["stream_seconds"] + seconds
    daemon.wait_until(lambda: gate(daemon)["stream_seconds"] > until, "frames")


@pytest.fixture
def watched(start_daemon, cameras):
    camera = cameras.add()
    source = {"name": "gate", "url": camera.url, "hold": 1}
    daemon = start_daemon({"http": HTTP, "sources": [source]})
    daemon.wait_for_state("gate", "watching")
    return daemon, camera


def test_every_action_is_refused_to_all_but_the_operator(start_daemon):
    sources = [{"name": "gate", "url": QUIET}, {"name": "film", "url": RECORDING}]
    daemon = start_daemon({"http": {**HTTP, "token": TOKEN}, "sources": sources})
    [alert] = daemon.wait_for_alerts(source="film")
    first = act(daemon, "snooze", source="gate", seconds=60)
    requests = {
        "accept": {"source": "gate"},
        f"alerts/{alert['id']}/verdict": {"verdict": "real"},
        "snooze": {"source": "gate", "seconds": 5},
        "schedule": {"source": "gate", "quiet": ALWAYS},
        "masks": {"source": "gate", "ignore": [LEFT]},
        f"actions/{first['id']}/undo": {},
    }

    def statuses(headers):
        return {
            fetch(daemon, f"/api/v1/{route}", headers, "POST", json.dumps(body)).status
            for route, body in requests.items()
        }

    login = fetch(daemon, "/", method="POST", body=urlencode({"token": OPERATOR_TOKEN}))
    cookie = {"Cookie": login.getheader("Set-Cookie").split(";")[0]}
    assert statuses({}) == statuses({"Authorization": "Bearer "}) == {401}
    assert statuses({"Authorization": f"Bearer {OPERATOR_TOKEN}x"}) == {401}
    assert statuses(BEARER) == statuses(cookie) == {403}
    for origin in ("https://other.example", "http://127.0.0.1:9", "null"):
        assert statuses({**OPERATOR, "Origin": origin}) == {403}
    for headers, acting in [(BEARER, "locked"), (cookie, "locked"), (OPERATOR, "allowed")]:
        assert json.loads(fetch(daemon, "/api/v1/status", headers).body)["actions"] == acting

    assert daemon.reload({"http": HTTP, "sources": sources})
    assert statuses({}) == statuses(BEARER) == {401}
    assert daemon.reload({"http": ANY_PORT, "sources": sources})
    assert statuses({}) == statuses(OPERATOR) == {403}
    assert "set http.operator_token" in act(daemon, "accept", 403, source="gate")["error"]
    assert api(daemon, "status")["actions"] == "off"
    assert api(daemon, "actions") == [first]

    assert not daemon.reload({"http": {**HTTP, "token": OPERATOR_TOKEN}, "sources": sources})
    assert "must differ from http.token" in api(daemon, "status")["reload_error"]
    assert b"topowatch_reload_failed 1" in daemon.get("/metrics")
    assert daemon.reload({"http": HTTP, "sources": sources})
    assert api(daemon, "status")["reload_error"] is None
    daemon.wait_for_state("gate", "watching")
    assert statuses({**OPERATOR, "Origin": daemon.url}) == {200}
    assert OPERATOR_TOKEN not in daemon.log()


def test_a_wrong_action_is_told_why_and_changes_nothing(start_daemon, dead_cameras):
    sources = [{**dead_cameras("gate")[0], "ignore": [LEFT]}]
    daemon = start_daemon({"http": HTTP, "sources": sources})
    [lost] = daemon.wait_for_alerts(type="source_lost")
    for route, body, status, words in [
        ("accept", {"source": "yard"}, 404, "no source"),
        ("accept", {}, 409, "no view"),
        ("snooze", {"seconds": -1}, 400, "'seconds'"),
        ("snooze", {"seconds": "1h"}, 400, "'seconds'"),
        ("schedule", {}, 400, "'quiet'"),
        ("schedule", {"quiet": [{**ALWAYS[0], "to": "25:00"}]}, 400, "'to'"),
        ("schedule", {"quiet": [7]}, 400, "'days'"),
        ("masks", {"ignroe": [LEFT]}, 400, "did you mean 'ignore'"),
        ("masks", {"ignore": [[[0, 0], [640, 0], [0, 480]]]}, 400, "divide pixels"),
        ("masks", {"ignore": [RIGHT]}, 409, "blind"),
        ("masks", {"zones": [{"name": "door", "polygon": LEFT}]}, 409, "too small"),
        ("actions/none/undo", {}, 404, "no action"),
    ]:
        assert words in act(daemon, route, status, **{"source": "gate", **body})["error"]
    act(daemon, "alerts/none/verdict", 404, verdict="real")
    act(daemon, f"alerts/{lost['id']}/verdict", 400, verdict=False)
    act(daemon, f"alerts/{lost['id']}/verdict", 409, verdict="false")
    for text in (b"", b"[]", b"{", b'{"source": "\xff"}', b"[" * 8000, b'{"seconds": 1e999}'):
        assert fetch(daemon, "/api/v1/snooze", OPERATOR, "POST", text).status == 400
    assert api(daemon, "actions") == []


def test_commands_act_outlive_a_kill_and_can_be_undone(start_daemon, topowatch, receiver):
    http = {**HTTP, "listen": f"127.0.0.1:{free_port()}"}
    sources = [{"name": "gate", "url": QUIET}, {"name": "film", "url": RECORDING}]
    daemon = start_daemon({"http": http, "sources": sources})
    written = daemon.config.read_bytes()

    def command(*words):
        lines = topowatch(*words, "--config", daemon.config).stdout.splitlines()
        return [json.loads(line) for line in lines]

    [alert] = daemon.wait_for_alerts(source="film")
    done = command("verdict", alert["id"], "real")
    done += command("masks", "gate", "--ignore", json.dumps([LEFT]))
    done += command("masks", "gate", "--zones", json.dumps([{"name": "door", "polygon": RIGHT}]))
    done += command("schedule", "gate", "mon-fri 0:00-24:00; sat,sun 00:00-00:00")
    done += command("snooze", "gate", "2h")
    assert done[-1]["seconds"] == 7200 and done[-2]["quiet"][1]["days"] == ["sat", "sun"]
    daemon.kill()
    assert "cannot reach" in topowatch("actions", "--config", daemon.config, status=1).stderr
    daemon.start()
    assert command("actions") == done[::-1]
    assert api(daemon, f"incidents/{alert['id']}")["verdict"] == "real"
    source = gate(daemon)
    assert source["snoozed_until"] > done[-1]["time"] and source["quiet"]
    assert (source["ignore"], source["zones"]) == ([], done[2]["zones"])

    command("undo", done[-1]["id"])
    command("undo", done[2]["id"])
    source = gate(daemon)
    assert source["snoozed_until"] is None and source["quiet"]
    assert source["drawn"] == {"ignore": [LEFT], "zones": []}
    env = {**os.environ, "TOPOWATCH_OPERATOR_TOKEN": OPERATOR_TOKEN}
    env |= {"http_proxy": receiver.url, "no_proxy": "", "NO_PROXY": ""}  # must not get the token
    topowatch("schedule", "gate", "none", "--url", daemon.url, env=env)
    assert not gate(daemon)["quiet"] and not receiver.requests
    topowatch("schedule", "gate", "someday 8:00-9:00", "--url", daemon.url, env=env, status=2)
    assert daemon.config.read_bytes() == written


def test_a_drawn_zone_applies_at_once(watched):
    daemon, camera = watched
    act(daemon, "masks", source="gate", zones=[{"name": "door", "polygon": RIGHT}])
    daemon.wait_for_log("started again with other masks")
    daemon.wait_for_state("gate", "watching")
    camera.show("covered")
    assert daemon.wait_for_alerts(type="changepoint")[0]["zone"] == "door"


def test_an_accepted_view_is_normal_until_that_is_undone(watched):
    daemon, camera = watched
    camera.show(1)
    [change] = daemon.wait_for_alerts(type="changepoint")
    daemon.wait_until(lambda: gate(daemon)["open"] == [change["id"]], "the change to be open")
    assert gate(daemon)["problem"] and gate(daemon)["state"] == "watching"
    assert b'topowatch_open_changes{source="gate"} 1' in daemon.get("/metrics")
    [row] = api(daemon, "incidents", open="true")["incidents"]
    assert row == {"open": True, "verdict": None, "start": change, "end": None}

    accepted = act(daemon, "accept", source="gate")
    [end] = daemon.alerts(ends=change["id"])
    assert api(daemon, "incidents")["incidents"] == [{**row, "open": False, "end": end}]
    assert (gate(daemon)["open"], gate(daemon)["problem"]) == ([], None)
    daemon.kill()
    daemon.start().wait_for_state("gate", "watching")
    watch_for(daemon, 3)
    assert daemon.alerts() == [change, end]

    act(daemon, f"actions/{accepted['id']}/undo")
    daemon.wait_until(lambda: gate(daemon)["open"], "the view to be wrong again")


def test_after_a_false_verdict_the_same_view_raises_nothing_and_a_cover_still_does(watched):
    daemon, camera = watched
    camera.show(1)
    [change] = daemon.wait_for_alerts(type="changepoint")
    camera.show(0)
    [end] = daemon.wait_for_alerts(ends=change["id"])
    verdict = act(daemon, f"alerts/{end['id']}/verdict", verdict="false")
    assert verdict["learnt"] and verdict["alert"] == change["id"]
    assert act(daemon, f"alerts/{change['id']}/verdict", verdict="false") == verdict
    daemon.kill()
    daemon.start().wait_for_state("gate", "watching")
    camera.show(1)
    watch_for(daemon, 5)
    assert gate(daemon)["open"] == []
    camera.show("covered")
    daemon.wait_for_alerts(kind="covered")
    rows = api(daemon, "incidents", routine="false")["incidents"]
    assert [(row["start"]["kind"], row["verdict"]) for row in rows] == [
        ("covered", None),
        (change["kind"], "false"),
    ]

    camera.show(1)
    daemon.wait_until(lambda: not gate(daemon)["open"], "the cover's end")
    act(daemon, f"alerts/{change['id']}/verdict", verdict="real")
    daemon.wait_until(lambda: gate(daemon)["open"], "the view to be wrong again")


def test_a_snooze_quiets_people_and_nothing_else(start_daemon, cameras, receiver):
    rig = {name: cameras.add() for name in ("gate", "yard")}
    sources = [{"name": name, "url": camera.url, "hold": 1} for name, camera in rig.items()]
    sinks = [{"webhook": {"url": receiver.url, **more}} for more in ({}, CHAT)]
    daemon = start_daemon({"http": HTTP, "sources": sources, "sinks": sinks})
    act(daemon, "snooze", source="gate", seconds=3600)

    def bodies(field):
        sent = [json.loads(request.body) for request in receiver.requests]
        return [body[field].lower() for body in sent if field in body]

    for name, camera in rig.items():
        daemon.wait_for_state(name, "watching")
        camera.show("covered")
        daemon.wait_until(lambda: name in bodies("source"), "the plain webhook")
    [told] = daemon.wait_until(lambda: bodies("text"), "the chat")
    assert "yard" in told
    act(daemon, "snooze", source="gate", seconds=0)
    assert "gate" in daemon.wait_until(lambda: bodies("text")[1:], "what still stands")[0]
