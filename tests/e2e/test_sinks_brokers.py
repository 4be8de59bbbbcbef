"""The MQTT and NATS sinks."""
import json
import re
import resource
import subprocess
import sys
from types import SimpleNamespace

import pytest

from daemon_process import ANY_PORT, QUIET, RECORDING, free_port, write_config
from destinations import Broker, client_tls
from nats_servers import Nats
from relay import Relay

PASSWORD = "a#b@c%d:e"


def statuses(broker):
    return [message.payload for message in broker.heard("topowatch/status")]


def test_home_assistant_finds_events_problems_and_the_picture(start_daemon, broker, dead_cameras):
    sources = [{"name": "gate", "url": RECORDING}, *dead_cameras("yard")]
    daemon = start_daemon({"sources": sources, "sinks": [{"mqtt": broker.sink}]})
    [alert] = daemon.wait_for_alerts(1, type="changepoint")
    [event] = daemon.wait_until(lambda: broker.heard("topowatch/gate/event"), "the event")
    daemon.wait_until(lambda: b"lost" in [m.payload for m in broker.heard("yard/state")], "lost")
    assert alert in broker.alerts()

    kept = broker.retained()
    entities = {topic: json.loads(kept[topic]) for topic in kept if topic.endswith("/config")}
    assert len({entity["unique_id"] for entity in entities.values()}) == len(entities) == 8
    assert all(kept[entity["availability_topic"]] == b"online" for entity in entities.values())
    events = entities["homeassistant/event/topowatch_gate_event/config"]
    assert events["state_topic"] == event.topic and event.topic not in kept
    assert json.loads(event.payload)["event_type"] in events["event_types"]
    image = entities["homeassistant/image/topowatch_gate_image/config"]
    assert kept[image["image_topic"]] == (daemon.state / alert["pictures"]["marked"]).read_bytes()
    problem = entities["homeassistant/binary_sensor/topowatch_yard_binary_sensor/config"]
    assert kept[problem["state_topic"]] == b"lost"

    assert daemon.reload({"sources": sources[1:], "sinks": [{"mqtt": broker.sink}]})
    daemon.wait_until(lambda: broker.heard("gate/state")[-1].payload == b"", "the removal")
    assert not [topic for topic in broker.retained() if "gate" in topic]


def test_home_assistant_is_told_again_at_its_birth_and_keeps_no_ghost(
    start_daemon, broker, dead_cameras
):
    def config(names, **keys):
        return {"sources": dead_cameras(*names), "sinks": [{"mqtt": {**broker.sink, **keys}}]}

    daemon = start_daemon(config(["gate", "ghost"], controls=True))
    daemon.wait_until(lambda: broker.heard("ghost/snoozed"), "the discovery")
    broker.publish("homeassistant/status", "online")
    daemon.wait_until(lambda: len(broker.heard("gate_event/config")) == 2, "the discovery again")
    daemon.stop()
    write_config(daemon.folder, config(["gate"], types="source_lost"))
    daemon.start().wait_until(lambda: broker.latest("ghost/state") == b"", "the removal")
    kept = broker.retained()
    assert "topowatch/gate/state" in kept
    assert not [topic for topic in kept if re.search("ghost|accept|snooze", topic)]


def test_home_assistant_sees_an_open_problem_and_settles_it(
    start_daemon, broker, receiver, cameras
):
    camera = cameras.add()
    sinks = [
        {"mqtt": {**broker.sink, "controls": True}},
        {"mqtt": {**broker.sink, "topic": "plain"}},
        {"webhook": {"url": receiver.url, "format": "slack"}},
    ]
    broker.publish("topowatch/gate/snooze", "ON", "--retain")
    source = {"name": "gate", "url": camera.url, "hold": 1}
    daemon = start_daemon({"sources": [source], "sinks": sinks, "http": ANY_PORT})

    def expect(leaf, payload):
        daemon.wait_until(lambda: broker.latest(f"topowatch/gate/{leaf}") == payload, leaf)

    daemon.wait_for_state("gate", "watching")
    expect("problem", b"OFF")
    broker.publish("plain/gate/snooze", "ON")
    entities = {m.topic.split("/")[2]: json.loads(m.payload) for m in broker.heard("/config")}
    assert entities["topowatch_gate_open_problem"]["state_topic"] == "topowatch/gate/problem"
    assert "plain_gate_snooze" not in entities
    broker.publish(entities["topowatch_gate_snooze"]["command_topic"], "ON")
    expect("snoozed", b"ON")

    camera.show("covered")
    [start] = daemon.wait_for_alerts(1, opens=True)
    expect("problem", b"ON")
    daemon.wait_until(lambda: start in broker.alerts(), "the alert, which no snooze stops here")
    assert not receiver.requests
    broker.publish("topowatch/gate/snooze", "OFF")
    daemon.wait_until(lambda: receiver.ids() == [start["id"]], "people to be told after all")

    heard = len(broker.heard("topowatch/gate/problem"))
    daemon.stop()
    daemon.start().wait_for_state("gate", "watching")
    again = daemon.wait_until(lambda: broker.heard("topowatch/gate/problem")[heard:], "the sensor")
    assert {message.payload for message in again} == {b"ON"}
    broker.publish(entities["topowatch_gate_accept"]["command_topic"], "PRESS")
    expect("problem", b"OFF")
    daemon.wait_until(lambda: len(receiver.alerts()) == 2, "people to be told of the end")
    actions = json.loads(daemon.get("/api/v1/actions"))
    assert [action["action"] for action in actions] == ["accept", "snooze", "snooze"]
    assert {action["by"] for action in actions} == {"home_assistant"}


def test_home_assistant_loses_the_image_when_pictures_are_turned_off(start_daemon, broker):
    sources = [{"name": "tape", "url": RECORDING}]
    daemon = start_daemon({"sources": sources, "sinks": [{"mqtt": broker.sink}]})

    def images():
        return [t for t in broker.retained() if "/image/" in t or t.endswith("/picture")]

    daemon.wait_until(lambda: len(images()) == 2, "the entity and its picture")
    sinks = [{"mqtt": {**broker.sink, "pictures": False}}]
    assert daemon.reload({"sources": sources, "sinks": sinks})
    daemon.wait_until(lambda: not images(), "both to go")


def test_status_follows_the_daemon_and_the_broker(start_daemon, broker):
    config = {"sources": [{"name": "a", "url": QUIET}], "sinks": [{"mqtt": broker.sink}]}
    daemon = start_daemon(config)
    daemon.wait_until(lambda: statuses(broker) == [b"online"], "online")
    daemon.kill()
    daemon.start().wait_until(lambda: statuses(broker)[1:] == [b"offline", b"online"], "the will")
    broker.stop()
    broker.start()
    daemon.wait_for_log("works again")
    assert broker.retained()["topowatch/status"] == b"online"
    daemon.stop()
    assert broker.retained()["topowatch/status"] == b"offline"


def test_no_source_name_escapes_its_topic(start_daemon, broker, closing, dead_cameras, tmp_path):
    names = ["a/+/#", "../x", "a.*.>", "$SYS", "Küche 1", "a_____", "Gate", "gate"]
    nats = closing(Nats(tmp_path))
    sinks = [{"mqtt": broker.sink}, {"nats": {"servers": nats.urls}}]
    daemon = start_daemon({"sources": dead_cameras(*names), "sinks": sinks})
    daemon.wait_until(lambda: len(broker.heard("/config")) == 4 * len(names), "the discovery")
    daemon.wait_until(lambda: len(broker.alerts()) == len(nats.alerts()) == len(names), "alerts")
    assert {alert["source"] for alert in broker.alerts()} == set(names)
    topics = {message.topic for message in broker.heard()}
    allowed = r"topowatch/(status|[\w-]+/(alert|event|state|problem))"
    allowed += r"|homeassistant/\w+/[\w-]+/config"
    assert all(re.fullmatch(allowed, topic, re.ASCII) for topic in topics)
    assert len({message.topic for message in broker.heard("/alert")}) == len(names)
    subjects = {subject for subject, _ in nats.messages("topowatch_alerts")}
    assert len(subjects) == len(names)
    assert all(re.fullmatch(r"topowatch\.alerts\.[\w-]+", name, re.ASCII) for name in subjects)


def test_mqtt_login_tls_and_acl(start_daemon, closing, certificates, dead_cameras, tmp_path):
    passwords, rules = tmp_path / "passwords", tmp_path / "rules"
    subprocess.run(["mosquitto_passwd", "-b", "-c", passwords, "me", PASSWORD], check=True)
    rules.write_text("user me\ntopic topowatch/#\n")
    client = certificates.client

    def secured(name, identity):
        settings = (
            f"password_file {passwords}\nacl_file {rules}\nrequire_certificate true\n"
            f"cafile {client.cert}\ncertfile {identity.cert}\nkeyfile {identity.key}"
        )
        broker = closing(Broker(tmp_path / name, settings))
        login = {"username": "me", "password": PASSWORD, "tls": client_tls(identity, client)}
        return broker, {**broker.sink, **login}

    broker, good = secured("broker", certificates.server)
    sinks = [
        {**good, "name": "good"},
        {**good, "name": "password", "password": "not this one"},
        {**good, "name": "topic", "topic": "forbidden"},
        {**good, "name": "untrusted", "tls": client_tls(client, client)},
        {**secured("other", certificates.misnamed)[1], "name": "misnamed"},
    ]
    config = {"sources": dead_cameras("a"), "sinks": [{"mqtt": sink} for sink in sinks]}
    daemon = start_daemon(config, "--log-level", "debug")
    daemon.wait_for_log("sink password: .*refused the login")
    daemon.wait_for_log("sink topic: the broker refused forbidden/a/alert")
    daemon.wait_for_log("sink untrusted: .*certificate")
    daemon.wait_for_log("sink misnamed: .*(certificate|host name)")
    assert daemon.wait_until(broker.alerts, "the alert") == daemon.alerts()
    assert PASSWORD not in daemon.log()


class Censor(Relay):
    """Hangs up on a client that sends the `forbidden` bytes."""

    forbidden = None

    def _pump(self, source, sink, client):
        def recv(size):
            data = source.recv(size)
            return b"" if self.forbidden and self.forbidden in data else data

        super()._pump(SimpleNamespace(recv=recv), sink, client)


def test_only_what_the_broker_hangs_up_on_is_left_out_and_only_for_a_while(
    start_daemon, broker, closing, dead_cameras
):
    link = closing(Censor(broker.port))
    link.forbidden = b"homeassistant/image/"  # the last of a source's entities
    sinks = [{"mqtt": {**broker.sink, "port": link.port}}]
    daemon = start_daemon({"sources": dead_cameras("a"), "sinks": sinks})
    daemon.wait_until(lambda: broker.heard("a/event") and broker.heard("a/state"), "the others")
    assert broker.alerts() == daemon.alerts()
    daemon.wait_for_log("keeps failing on discovery")
    link.forbidden = None
    daemon.wait_until(lambda: broker.heard("_image/config"), "the discovery")
    assert statuses(broker)[-1] == b"online"


def test_sinks_work_with_more_than_1024_files_open(
    start_daemon, broker, receiver, closing, dead_cameras, tmp_path
):
    if resource.getrlimit(resource.RLIMIT_NOFILE)[1] < 2048:
        pytest.skip("too few files may be open")
    crowd = (
        "import os, resource as r, sys;"
        "r.setrlimit(r.RLIMIT_NOFILE, (r.getrlimit(r.RLIMIT_NOFILE)[1],) * 2);"
        "[os.dup2(2, number) for number in range(3, 1100)];"
        "os.execv(sys.argv[1], sys.argv[1:])"
    )
    nats = closing(Nats(tmp_path))
    sinks = [
        {"mqtt": broker.sink},
        {"webhook": {"url": receiver.url}},
        {"nats": {"servers": nats.urls}},
        {"command": {"run": ["touch", "ran"]}},
    ]
    config = {"sources": dead_cameras("a"), "sinks": sinks, "http": ANY_PORT}
    daemon = start_daemon(config, launcher=[sys.executable, "-c", crowd])
    for got in (broker.alerts, receiver.alerts, nats.alerts):
        assert daemon.wait_until(got, "the alert") == daemon.alerts()
    daemon.wait_until((tmp_path / "ran").exists, "the command")
    assert "refused" in daemon.sources()["a"]["problem"]


def test_broker_without_mqtt_5(start_daemon, closing, dead_cameras, tmp_path):
    port = free_port()
    nats = closing(Nats(tmp_path, settings=f'mqtt {{ listen: "127.0.0.1:{port}" }}'))
    with nats.client() as listener:
        listener.subscribe("topowatch.a.alert")
        sinks = [{"mqtt": {"host": "127.0.0.1", "port": port}}]
        daemon = start_daemon({"sources": dead_cameras("a"), "sinks": sinks})
        assert [json.loads(listener.receive()[1])] == daemon.alerts()


def test_nats_stores_alerts_and_pictures_or_only_publishes(start_daemon, closing, tmp_path):
    nats = closing(Nats(tmp_path))
    plain = {"servers": nats.urls, "site": "plain", "jetstream": False}
    sinks = [{"nats": {"servers": nats.urls}}, {"nats": plain}]
    with nats.client() as listener:
        listener.subscribe("plain.>")
        config = {"sources": [{"name": "gate", "url": RECORDING}], "sinks": sinks}
        daemon = start_daemon(config, "--once", wait=False)
        assert daemon.process.wait(60) == 0
        subject, data = listener.receive()
    [alert] = daemon.alerts()
    assert (subject, json.loads(data)) == ("plain.alerts.gate", alert)
    assert nats.alerts() == [alert]
    assert len(alert["pictures"]) == 3
    for path in alert["pictures"].values():
        assert nats.picture(path) == (daemon.state / path).read_bytes()
    assert "plain_alerts" not in nats.api("STREAM.NAMES")["streams"]


def test_a_full_picture_bucket_holds_up_no_alert(start_daemon, closing, tmp_path):
    nats = closing(Nats(tmp_path))
    bucket = {"name": "OBJ_topowatch_pictures", "subjects": ["$O.topowatch_pictures.>"]}
    nats.api(f"STREAM.CREATE.{bucket['name']}", **bucket, max_bytes=100, discard="new")
    sinks = [{"nats": {"servers": nats.urls}}]
    daemon = start_daemon({"sources": [{"name": "gate", "url": RECORDING}], "sinks": sinks})
    daemon.wait_for_log("goes without its pictures")
    assert daemon.wait_until(nats.alerts, "the alert") == daemon.alerts()


def test_nats_login_and_tls(topowatch, closing, certificates, tmp_path, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", certificates.server.cert)  # as the system's authorities
    client = certificates.client

    def secured(name, identity, login):
        files = f'cert_file: "{identity.cert}", key_file: "{identity.key}"'
        tls = f'tls {{ {files}, ca_file: "{client.cert}", verify: true, timeout: 10 }}'
        nats = closing(Nats(tmp_path / name, settings=f"{tls}\nauthorization {{ {login} }}"))
        return {"servers": nats.urls, "tls": client_tls(identity, client)}

    by_user = secured("user", certificates.server, f'user: me, password: "{PASSWORD}"')
    good = {**by_user, "username": "me", "password": PASSWORD}
    by_token = {"token": PASSWORD}
    sinks = {
        "password": {**good, "password": "not this one"},
        "token": {**secured("token", certificates.server, f'token: "{PASSWORD}"'), **by_token},
        "untrusted": {**good, "tls": client_tls(client, client)},
        "system": {**good, "tls": {"cert_file": client.cert, "key_file": client.key}},
        "misnamed": {**secured("name", certificates.misnamed, f'token: "{PASSWORD}"'), **by_token},
    }
    config = {
        "sources": [{"name": "a", "url": QUIET}],
        "sinks": [{"nats": {**keys, "name": name}} for name, keys in sinks.items()],
        "cluster": {**good, "worker": "a"},
    }
    done = topowatch("check", "--config", write_config(tmp_path, config), "--connect", status=1)
    for line in [
        "ok +cluster",
        "ok +sink token",
        "ok +sink system",
        "FAILED +sink password: .*Authorization",
        "FAILED +sink untrusted: .*certificate",
        "FAILED +sink misnamed: .*mismatch",
    ]:
        assert re.search(line, done.stdout), done.stdout
    assert PASSWORD not in done.stdout + done.stderr
