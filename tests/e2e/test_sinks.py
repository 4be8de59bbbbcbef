"""What all sinks promise, and the webhook and command sinks."""
import base64
import hmac
import json
import random
import re
import sys
import time
from pathlib import Path

import pytest

from daemon_process import ANY_PORT, QUIET, RECORDING, wait_until, write_config
from destinations import Receiver, client_tls, first_seen
from nats_servers import Nats
from relay import Relay

APPEND = {"run": ["sh", "-c", "cat >> received"]}


def ids(alerts):
    return [alert["id"] for alert in alerts]


def received(folder):
    file = folder / "received"
    return [json.loads(line) for line in file.read_text().split("\n")[:-1]] if file.exists() else []


def metric(daemon, name):
    return float(re.search(rf"^{name}\S* (\S+)", daemon.get("/metrics").decode(), re.M)[1])


def wait_until_delivered(daemon, sink):
    backlog = rf'^topowatch_sink_backlog_alerts{{sink="{sink}"}} 0'
    daemon.wait_until(lambda: re.search(backlog, daemon.get("/metrics").decode(), re.M), sink)


def test_webhook_is_signed_with_each_secret_and_carries_the_log_line(start_daemon, receiver):
    keys = [bytes(range(32)), b"any text at all"]
    secrets = ["whsec_" + base64.b64encode(keys[0]).decode(), keys[1].decode()]
    hook = {"url": receiver.url, "secret": secrets, "headers": {"X-Api-Key": "open sesame"}}
    config = {"sources": [{"name": "a", "url": RECORDING}], "sinks": [{"webhook": hook}]}
    daemon = start_daemon(config, "--once", "--log-level", "debug", wait=False)
    assert daemon.process.wait(60) == 0

    [(headers, body, _, _)] = receiver.requests
    assert body + b"\n" == (daemon.state / "alerts.jsonl").read_bytes()
    assert headers["webhook-id"] == json.loads(body)["id"]
    assert abs(int(headers["webhook-timestamp"]) - time.time()) < 120
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    digests = [base64.b64encode(hmac.digest(key, signed, "sha256")).decode() for key in keys]
    assert headers["webhook-signature"].split() == [f"v1,{digest}" for digest in digests]
    assert (headers["Content-Type"], headers["X-Api-Key"]) == ("application/json", "open sesame")
    assert not any(secret in daemon.log() for secret in [*secrets, "open sesame"])


def test_webhook_retries_in_order_and_heeds_retry_after(start_daemon, receiver, dead_cameras):
    receiver.answers = [(429, {"Retry-After": "1"}), (500, {}), (307, {"Location": "/other"})]
    sinks = [{"webhook": {"url": receiver.url}}]
    daemon = start_daemon({"sources": dead_cameras("a", "b", "c"), "sinks": sinks})
    logged = ids(daemon.wait_for_alerts(3))
    daemon.wait_until(lambda: len(receiver.alerts()) == 3, "three deliveries")
    sent = [request.headers["webhook-id"] for request in receiver.requests]
    assert sent == [logged[0]] * 3 + logged
    assert receiver.requests[1].time - receiver.requests[0].time >= 1  # its own would be 0.25


def test_gone_webhook_waits_for_a_reload(start_daemon, receiver, dead_cameras):
    receiver.answers = [(410, {})]
    sinks = [{"webhook": {"url": receiver.url}}]
    daemon = start_daemon({"sources": dead_cameras("a"), "sinks": sinks, "http": ANY_PORT})
    daemon.wait_for_log("410")
    assert len(receiver.requests) == 1
    assert metric(daemon, "topowatch_sink_backlog") == 1
    assert daemon.reload()
    daemon.wait_until(receiver.alerts, "the delivery")
    daemon.wait_until(lambda: metric(daemon, "topowatch_sink_backlog") == 0, "no backlog")


def test_max_attempts_passes_over_a_refused_alert(start_daemon, receiver, dead_cameras):
    receiver.answers = [(400, {})] * 2
    sinks = [{"webhook": {"url": receiver.url, "max_attempts": 2}}]
    daemon = start_daemon({"sources": dead_cameras("a", "b"), "sinks": sinks})
    first, second = daemon.wait_for_alerts(2)
    assert daemon.wait_until(receiver.alerts, "a delivery") == [second]
    assert f"giving up alert {first['id']}" in daemon.log()


@pytest.mark.parametrize("removed", ["abc", "c", "b"])
def test_removing_rotated_parts_while_stopped_loses_only_theirs_and_says_so(
    start_daemon, receiver, tmp_path, removed
):
    state = tmp_path / "state"
    (state / "sinks").mkdir(parents=True)
    files = {name: f"alerts-{100 * n:016}.jsonl" for n, name in enumerate("abc", 1)}
    for name, file in [*files.items(), *((name, "alerts.jsonl") for name in "def")]:
        with (state / file).open("a") as log:
            print(json.dumps({"id": name, "type": "other", "source": "a"}).ljust(99), file=log)
    sinks = [{"webhook": {"name": "hook", "url": receiver.url}}]
    daemon = start_daemon({"sources": [{"name": "a", "url": QUIET}], "sinks": sinks})
    daemon.stop()
    (state / "sinks").mkdir(exist_ok=True)
    (state / "sinks/hook.json").write_text('{"numbers":{"position":100},"version":1}')
    for name in removed:
        (state / files[name]).unlink()
    daemon.start().wait_until(lambda: "f" in receiver.ids(), "the last alert")
    assert receiver.ids() == [name for name in "bcdef" if name not in removed]
    assert re.search("sink hook: .*removed.* before they were delivered", daemon.log())


def test_clearing_the_log_while_stopped_names_the_sinks_that_lose_alerts(
    start_daemon, closing, dead_cameras
):
    receivers = {name: closing(Receiver()) for name in ("ahead", "behind")}
    receivers["behind"].go_down()
    sinks = [{"webhook": {"name": name, "url": r.url}} for name, r in receivers.items()]
    daemon = start_daemon({"sources": dead_cameras("a"), "sinks": sinks, "http": ANY_PORT})
    daemon.wait_until(receivers["ahead"].alerts, "a delivery")
    wait_until_delivered(daemon, "ahead")
    daemon.stop()
    (daemon.state / "alerts.jsonl").unlink()
    receivers["behind"].restore()
    daemon.start().wait_until(lambda: len(receivers["ahead"].alerts()) == 2, "the next alert")
    assert daemon.wait_until(receivers["behind"].alerts, "the next alert") == daemon.alerts()
    assert re.findall(r"sink (\w+): .*before they were delivered", daemon.log()) == ["behind"]


def test_webhook_over_tls_needs_a_trusted_and_matching_certificate(
    start_daemon, closing, certificates, dead_cameras
):
    client = certificates.client
    good, untrusted = (closing(Receiver(certificates.server, client)) for _ in range(2))
    misnamed = closing(Receiver(certificates.misnamed, client))
    hooks = [
        {"name": "good", "url": good.url, "tls": client_tls(certificates.server, client)},
        {"name": "untrusted", "url": untrusted.url, "tls": client_tls(client, client)},
        {"name": "named", "url": misnamed.url, "tls": client_tls(certificates.misnamed, client)},
    ]
    daemon = start_daemon({"sources": dead_cameras("a"), "sinks": [{"webhook": h} for h in hooks]})
    daemon.wait_until(good.alerts, "the delivery")
    daemon.wait_for_log("sink untrusted: .*certificate")
    daemon.wait_for_log("sink named: .*certificate")
    assert not untrusted.requests and not misnamed.requests


def test_filters(start_daemon, closing, dead_cameras, cameras):
    camera = cameras.add()
    filters = {
        "sources": ({"sources": "a"}, {"a"}),
        "types": ({"types": ["changepoint"]}, {"gate"}),
        "same_kind": ({"kinds": ["covered", "moved"], "sources": ["gate", "b"]}, {"gate", "b"}),
        "other_kind": ({"kinds": ["haze"]}, {"a", "b"}),
    }
    receivers = {name: closing(Receiver()) for name in filters}
    sinks = [{"webhook": {"url": receivers[n].url, **f}} for n, (f, _) in filters.items()]
    sources = [*dead_cameras("a", "b"), {"name": "gate", "url": camera.url, "hold": 1}]
    daemon = start_daemon({"sources": sources, "sinks": sinks, "http": ANY_PORT})
    daemon.wait_for_state("gate", "watching")
    camera.show("covered")
    daemon.wait_for_alerts(1, type="changepoint")
    daemon.wait_until(receivers["types"].alerts, "the change to be delivered")
    backlogs = r"^topowatch_sink_backlog\S* [1-9]"
    daemon.wait_until(lambda: not re.search(backlogs, daemon.get("/metrics").decode(), re.M), "all")
    for name, (_, expected) in filters.items():
        assert {alert["source"] for alert in receivers[name].alerts()} == expected, name


def test_reload_keeps_backlogs_and_replays_nothing(start_daemon, closing, dead_cameras):
    steady, mistyped, mended, added = (closing(Receiver()) for _ in range(4))
    mistyped.go_down()

    def config(names, *receivers):
        sinks = [{"webhook": {"url": receiver.url}} for receiver in receivers]
        return {"sources": dead_cameras(*names), "sinks": sinks}

    daemon = start_daemon(config("a", mistyped, steady))
    daemon.wait_until(steady.alerts, "a delivery beside a dead sink")
    assert daemon.reload(config("a", steady, mended))
    daemon.wait_until(mended.alerts, "the backlog")
    assert daemon.reload(config("ab", added, mended, steady))
    daemon.wait_until(lambda: len(steady.alerts() + mended.alerts() + added.alerts()) >= 5, "b")
    assert steady.alerts() == mended.alerts() == daemon.alerts()
    assert added.alerts() == daemon.alerts(source="b")


def test_saved_position_damaged_or_of_a_later_version(start_daemon, receiver, dead_cameras):
    sinks = [{"webhook": {"name": "hook", "url": receiver.url}}]
    daemon = start_daemon({"sources": dead_cameras("a"), "sinks": sinks})
    [alert] = daemon.wait_until(receiver.alerts, "a delivery")
    daemon.stop()
    position = daemon.state / "sinks/hook.json"  # as earlier releases kept it
    position.parent.mkdir()
    position.write_text('{"version": 1, "numb')
    daemon.start().wait_until(lambda: receiver.alerts().count(alert) == 2, "the alert again")
    daemon.stop()
    position.parent.mkdir()
    position.write_text('{"version": 2}')
    assert daemon.start(wait=False).process.wait(60) == 1
    assert "hook.json was written by a later topowatch" in daemon.log()


@pytest.mark.parametrize("clear", [Path.unlink, lambda log: log.write_text("")])
def test_clearing_the_log_while_stopped_repeats_no_rotated_alert(
    start_daemon, receiver, dead_cameras, tmp_path, clear
):
    old = json.dumps({"id": "old", "type": "source_restored", "source": "a"}) + "\n"
    (tmp_path / "state").mkdir()
    (tmp_path / f"state/alerts-{len(old):016}.jsonl").write_text(old)
    sinks = [{"webhook": {"name": "hook", "url": receiver.url}}]
    daemon = start_daemon({"sources": dead_cameras("a"), "sinks": sinks, "http": ANY_PORT})
    [first] = daemon.wait_until(receiver.alerts, "a delivery")
    log = daemon.state / "alerts.jsonl"
    wait_until_delivered(daemon, "hook")
    daemon.stop()
    clear(log)
    daemon.start().wait_until(lambda: len(receiver.alerts()) > 1, "the next delivery")
    assert receiver.alerts() == [first, json.loads(log.read_text())]


def test_command_gets_the_alert_but_no_shell_secret_or_socket(start_daemon, dead_cameras, tmp_path):
    script = (
        "import json, os, signal, sys;"
        "seen = dict(alert=json.load(sys.stdin), words=sys.argv[1:], env=dict(os.environ),"
        " files=os.listdir('/proc/self/fd'), blocked=len(signal.pthread_sigmask(0, [])));"
        "print(json.dumps(seen), file=open('received', 'a'))"
    )
    command = {"run": [sys.executable, "-c", script, "$(id); *"], "env": {"ROOM": "cellar"}}
    config = {"sources": dead_cameras("`id`"), "sinks": [{"command": command}], "http": ANY_PORT}
    daemon = start_daemon(config, env={"CAMERA_PASSWORD": "hunter22"})
    [seen] = daemon.wait_until(lambda: received(tmp_path), "the command")
    assert [seen["alert"]] == daemon.alerts()
    assert seen["words"] == ["$(id); *"]
    assert seen["env"]["ROOM"] == "cellar"
    assert Path(seen["env"]["TOPOWATCH_STATE_DIR"]) == daemon.state
    assert "hunter22" not in json.dumps(seen)
    assert len(seen["files"]) == 4  # the standard three, and the listing's own
    assert seen["blocked"] == 0


def test_command_is_retried_after_failing_or_hanging(start_daemon, dead_cameras, tmp_path):
    script = """
        if mkdir failed; then echo out of paper; exit 3; fi 2>/dev/null
        if mkdir hung; then sleep 600 & echo $! > hung/child; wait; fi 2>/dev/null
        cat >> received"""
    sinks = [{"command": {"run": ["sh", "-c", script], "timeout": 2}}]
    daemon = start_daemon({"sources": dead_cameras("a"), "sinks": sinks})
    assert daemon.wait_until(lambda: received(tmp_path), "the third try") == daemon.alerts()
    assert "status 3: out of paper" in daemon.log() and "time limit" in daemon.log()
    child = Path("/proc", (tmp_path / "hung/child").read_text().strip(), "cmdline")
    assert not child.exists() or not child.read_bytes()


def test_stop_is_prompt_while_every_sink_hangs(start_daemon, closing, dead_cameras, tmp_path):
    silent = closing(Relay(closing(Receiver()).port))
    silent.go_silent()
    sinks = [
        {"webhook": {"url": f"http://127.0.0.1:{silent.port}/"}},
        {"mqtt": {"host": "127.0.0.1", "port": silent.port}},
        {"mqtt": {"host": "127.0.0.1", "port": silent.port, "tls": True, "topic": "other"}},
        {"nats": {"servers": f"127.0.0.1:{silent.port}"}},
        {"command": {"run": ["sh", "-c", "touch began; sleep 600"]}},
    ]
    daemon = start_daemon({"sources": dead_cameras("a"), "sinks": sinks})
    daemon.wait_until(lambda: silent.connections >= 4 and (tmp_path / "began").exists(), "hangs")
    assert daemon.stop() < 2


def test_check_says_what_is_wrong_and_sends_nothing(topowatch, tmp_path, closing, broker):
    up, down = closing(Receiver()), closing(Receiver())
    down.go_down()
    nats = closing(Nats(tmp_path))
    sinks = {
        "ok": [("webhook", {"url": up.url}), ("mqtt", broker.sink), ("command", APPEND)]
        + [("nats", {"servers": nats.urls})],
        "FAILED": [
            ("webhook", {"url": down.url + "/secret-path"}),
            ("mqtt", {"host": "127.0.0.1", "port": down.port}),
            ("command", {"run": "./missing"}),
            ("nats", {"servers": f"127.0.0.1:{down.port}"}),
        ],
    }
    listed = [{kind: {**keys, "name": f"{kind}-{v}"}} for v in sinks for kind, keys in sinks[v]]
    config = write_config(tmp_path, {"sources": [{"name": "a", "url": QUIET}], "sinks": listed})
    said = topowatch("check", "--config", config, "--connect", status=1).stdout
    for verdict in sinks:
        for kind, _ in sinks[verdict]:
            assert re.search(rf"^{verdict} +sink {kind}-{verdict}: \S", said, re.M), said
    assert "secret-path" not in said
    assert not (up.requests or broker.heard() or received(tmp_path))


@pytest.mark.parametrize(
    "sink, complaint",
    [
        ("webhook: {url: 'file:///tmp/x'}", "must begin with http"),
        ("webhook: {url: 'http://a.invalid', secret: 'whsec_n*t'}", "must be base64"),
        ("webhook: {url: 'http://a.invalid', headers: {A: \"b\\r\\nC: d\"}}", "one line"),
        ("webhook: {url: 'http://a.invalid', sources: [gaet]}", "gate"),
        ("webhook: {url: 'http://a.invalid', kinds: []}", "is empty"),
        ("webhook: {url: 'https://a.invalid', tls: {ca_file: none.pem}}", "none.pem"),
        ("webhook: {url: 'https://api.telegram.org/bot1/x', format: telegram}", "needs 'chat_id'"),
        ("ntfy: {url: 'https://a.invalid/'}", "must end in a topic"),
        ("alertmanager: {url: 'http://a.invalid', labels: {a-b: c}}", "a label's name"),
        ("mqtt: {host: 'mqtt://a.invalid'}", "bare name"),
        ("mqtt: {host: a.invalid, topic: 'a/#'}", "no '+' or '#'"),
        ("command: {run: logger -t topowatch}", "write a list"),
        ("nats: {servers: 'nats://me:hunter22@a.invalid'}", "'username' and 'password'"),
        ("{mqtt: {host: a.invalid}, command: {run: cat}}", "begin each with"),
        ("{command: {run: cat}}, {command: {run: cat}}", "repeats the sink"),
    ],
)
def test_wrong_sink_is_refused_with_its_line(topowatch, tmp_path, sink, complaint):
    config = write_config(tmp_path, f"sources: [{{name: gate, url: '{QUIET}'}}]\nsinks: [{sink}]\n")
    error = topowatch("check", "--config", config, status=2).stderr
    assert "topowatch.yaml:2" in error and complaint in error and "hunter22" not in error


def test_a_hundred_kills_lose_nothing(
    start_daemon, receiver, broker, closing, dead_cameras, tmp_path
):
    nats = closing(Nats(tmp_path))
    switches = [
        [receiver.go_down, receiver.restore],
        [broker.stop, broker.start],
        [nats.servers[0].kill, nats.servers[0].start],
    ]
    sinks = [
        {"webhook": {"url": receiver.url}},
        {"mqtt": broker.sink},
        {"command": APPEND},
        {"nats": {"servers": nats.urls}},
    ]

    def config(start):
        """Each start loses three cameras, and ends the outages of the three before."""
        return {"sources": dead_cameras(*(f"{name}{start}" for name in "abc")), "sinks": sinks}

    daemon = start_daemon(config("first"))
    chance = random.Random(5)
    down = set()
    for kill in range(100):
        # Four in five fall among the writes and deliveries, and the fifth in the start.
        if kill % 5:
            daemon.wait_for_log("was lost", 2)
        time.sleep(chance.uniform(0, 0.05))
        daemon.kill()
        write_config(tmp_path, config(kill))
        daemon.start(wait=False)
        if (number := chance.randrange(10)) < len(switches):
            switches[number][number in down]()
            down ^= {number}
    for number in down:
        switches[number][1]()

    daemon.wait_for_log("was lost", 3)
    assert len(daemon.alerts()) > 200  # which also parses every line
    stories = {}
    for alert in daemon.alerts():
        stories.setdefault(alert["source"], []).append(alert["type"])
    assert [stories.pop(f"{name}99") for name in "abc"] == [["source_lost"]] * 3
    assert all(story == ["source_lost", "source_restored"] for story in stories.values())
    for name, got in [
        ("the webhook", receiver.alerts),
        ("MQTT", broker.alerts),
        ("the command", lambda: received(tmp_path)),
    ]:
        wait_until(lambda: first_seen(ids(got())) == ids(daemon.alerts()), f"all at {name}")
    wait_until(lambda: nats.alerts() == daemon.alerts(), "each alert once in the stream")


def test_an_edited_sink_takes_no_backlog_of_another_type(
    start_daemon, receiver, dead_cameras, tmp_path
):
    receiver.go_down()
    seen = tmp_path / "seen"
    seen.touch()
    command = {"run": ["tee", "-a", str(seen)]}
    sinks = [{"command": command}, {"webhook": {"url": receiver.url}}]
    daemon = start_daemon({"sources": dead_cameras("a"), "sinks": sinks, "http": ANY_PORT})
    daemon.wait_until(seen.read_text, "a delivery")
    wait_until_delivered(daemon, r"command-\w+")
    edited = [{"command": {**command, "types": ["source_lost"]}}]
    assert daemon.reload({"sources": dead_cameras("a", "b"), "sinks": edited})
    daemon.wait_until(lambda: '"b"' in seen.read_text(), "the next alert")
    assert seen.read_text().count("source_lost") == 2


def test_edited_filters_leave_each_destination_its_own_backlog(start_daemon, closing, dead_cameras):
    healthy, dead, added = (closing(Receiver()) for _ in range(3))
    dead.go_down()

    def config(names, receivers, **filters):
        sinks = [{"webhook": {"url": receiver.url, **filters}} for receiver in receivers]
        return {"sources": dead_cameras(*names), "sinks": sinks}

    daemon = start_daemon(config("ab", [healthy, dead]))
    daemon.wait_until(lambda: len(healthy.alerts()) == 2, "two deliveries")
    assert daemon.reload(config("abc", [healthy, dead, added], types=["source_lost"]))
    dead.restore()
    first, second, third = daemon.wait_for_alerts(3)
    daemon.wait_until(lambda: all(third in r.alerts() for r in (healthy, dead, added)), "the third")
    assert dead.alerts() == [first, second, third]
    assert healthy.alerts().count(first) == 1  # the reload may have broken off the second
    assert added.alerts() == [third]


def test_positions_of_version_1_are_found_by_name_or_by_destination(
    start_daemon, receiver, tmp_path
):
    """What release 0.1 wrote, byte for byte."""
    alerts = [{"id": name, "type": "changepoint", "source": "a"} for name in "xyz"]
    (tmp_path / "state/sinks").mkdir(parents=True)
    for name, text in {
        "alerts.jsonl": "".join(json.dumps(alert).ljust(99) + "\n" for alert in alerts),
        "sinks/hook.json": '{"numbers":{"position":100,"webhook":1},"version":1}',
        "sinks/gone.json": '{"numbers":{"command":1,"position":0},"version":1}',
        "sinks/old.json": '{"numbers":{"command":222007446242996,"position":200},"version":1}',
    }.items():
        (tmp_path / "state" / name).write_text(text)
    sinks = [{"webhook": {"name": "hook", "url": receiver.url}}, {"command": APPEND}]
    daemon = start_daemon({"sources": [{"name": "a", "url": QUIET}], "sinks": sinks})
    daemon.wait_until(lambda: alerts[2] in receiver.alerts() and received(tmp_path), "deliveries")
    assert (receiver.alerts(), received(tmp_path)) == (alerts[1:], alerts[2:])


def test_alerts_that_expire_undelivered_are_named_and_cost_the_next_no_attempt(
    start_daemon, receiver, dead_cameras
):
    receiver.answers = [(410, {}), (500, {})]
    config = {"sinks": [{"webhook": {"url": receiver.url, "max_attempts": 2}}]}
    daemon = start_daemon({**config, "sources": dead_cameras("a")})
    daemon.wait_for_log("answered .*410")
    # As retention leaves a log of which everything has expired.
    log = daemon.state / "alerts.jsonl"
    log.unlink()
    again = daemon.wait_for_alerts()  # the camera is still down
    assert daemon.reload()
    daemon.wait_for_log("removed alerts before they were delivered")
    assert daemon.wait_until(receiver.alerts, "the second attempt") == again


def test_variables_in_a_path_or_a_command_stay_secret(start_daemon, dead_cameras):
    [source] = dead_cameras("a")
    source["url"] += "${IN_PATH}/live"
    command = {"run": ["sh", "-c", "echo said $HOOK >&2; exit 1"], "env": {"HOOK": "${IN_HOOK}"}}
    env = {"IN_PATH": "k3yOfTheCamera", "IN_HOOK": "k3yOfTheHook"}
    config = {"sources": [source], "sinks": [{"command": command}]}
    daemon = start_daemon(config, "--log-level", "trace", env=env)
    daemon.wait_for_log("said")
    assert "k3yOf" not in daemon.log() + str(daemon.wait_for_alerts(1))
