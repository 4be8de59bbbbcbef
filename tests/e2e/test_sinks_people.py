"""The sinks for people: ntfy, Alertmanager and the chat formats."""
import base64
import json
import re
from datetime import datetime, timedelta, timezone
from pathlib import Path

import jsonschema

from daemon_process import ANY_PORT, QUIET, RECORDING, write_config
from destinations import Receiver
from notifiers import Alertmanager, Ntfy, fetch
from relay import Relay
from web_client import OPERATOR_TOKEN, act

SCHEMA = json.loads((Path(__file__).parents[2] / "docs/alert.schema.json").read_text())
LINK = "https://watch.example/#/alerts/start"


def change(id, source="gate", **fields):
    now = datetime.now(timezone.utc).isoformat(timespec="milliseconds")
    head = {"id": id, "type": "changepoint", "source": source, "time": now, "changed_at": now}
    return {**head, "kind": "covered", "summary": "It changed.", **fields}


def start_with_log(start_daemon, config, alerts, **options):
    """The sinks begin before these alerts."""
    return restart_with(start_daemon(with_gate(config), **options), alerts)


def with_gate(config):
    """Its hold keeps the daemon from closing a change that only the log knows of."""
    return {"sources": [{"name": "gate", "url": QUIET, "hold": 600}], **config}


def restart_with(daemon, alerts):
    daemon.stop()
    with (daemon.state / "alerts.jsonl").open("a") as log:
        log.writelines(json.dumps(alert) + "\n" for alert in alerts)
    return daemon.start()


def sink_reports(daemon):
    return {sink["name"]: sink for sink in json.loads(daemon.get("/api/v1/status"))["sinks"]}


def test_a_covered_lens_is_told_and_so_is_its_end_through_outages_and_a_kill(
    start_daemon, closing, cameras, tmp_path
):
    ntfy, manager = closing(Ntfy(tmp_path / "ntfy")), closing(Alertmanager(tmp_path / "manager"))
    camera, link = cameras.add(), closing(Relay(manager.port))
    sinks = [
        {"ntfy": {"url": ntfy.url, "name": "phone"}},
        {"alertmanager": {"url": f"http://127.0.0.1:{link.port}", "name": "manager", "resend": 1}},
    ]
    source = {"name": "gate", "url": camera.url, "hold": 1}
    daemon = start_daemon({"sources": [source], "sinks": sinks, "http": ANY_PORT})
    daemon.wait_for_state("gate", "watching")

    def expect_told(count):
        start = daemon.wait_for_alerts(count, opens=True)[-1]
        [message, *_] = daemon.wait_until(
            lambda: [m for m in ntfy.messages() if m["click"] == start["link"]], "the message"
        )
        assert re.fullmatch(r"gate: lens covered since \d\d:\d\d.*", message["title"])
        picture = (daemon.state / start["pictures"]["marked"]).read_bytes()
        assert fetch(message["attachment"]["url"]) == picture
        [firing] = daemon.wait_until(manager.firing, "the alert to fire")
        assert firing["labels"]["alert_id"] == start["id"]
        assert firing["generatorURL"] == start["link"]
        daemon.wait_until(lambda: about(start, "firing"), "Alertmanager to say so")
        return start

    def about(start, status):
        return [a for a in manager.notified(status) if a["labels"]["alert_id"] == start["id"]]

    def expect_over(start):
        [end] = daemon.wait_for_alerts(1, ends=start["id"])
        [message, *_] = daemon.wait_until(
            lambda: [m for m in ntfy.messages() if m["click"] == end["link"]], "the all-clear"
        )
        assert re.fullmatch(r"gate: resolved at .* \(lens covered since .*\)", message["title"])
        daemon.wait_until(lambda: about(start, "resolved"), "the alert to be resolved")
        assert not manager.firing()

    camera.show("covered")
    start = expect_told(1)
    camera.show(0)
    expect_over(start)
    assert len(ntfy.messages()) == 2

    ntfy.stop()
    manager.stop()
    camera.show("covered")
    daemon.wait_for_log("sink phone: cannot connect")
    daemon.wait_for_log("sink manager: .*its alerts wait")
    assert "cannot connect" in sink_reports(daemon)["phone"]["problem"]
    daemon.kill()
    ntfy.start()
    manager.start()
    daemon.start()
    start = expect_told(2)

    daemon.kill()
    manager.stop()
    daemon.start().wait_for_log("sink manager: .*its alerts wait")
    manager.start()
    expect_told(2)  # which only sending it again can bring about

    # Only the way to Alertmanager fails here: after a restart it tells no one of an alert's end.
    daemon.kill()
    ntfy.stop()
    link.go_down()
    camera.show(0)
    daemon.start().wait_for_log("sink phone: cannot connect")
    assert manager.firing()
    ntfy.start()
    link.restore()
    expect_over(start)
    assert len({message["click"] for message in ntfy.messages()}) == len(daemon.alerts()) == 4
    for alert in daemon.alerts():
        jsonschema.validate(alert, {**SCHEMA, "additionalProperties": False})


def test_outages_fire_and_ntfy_goes_without_a_picture_that_it_refuses(
    start_daemon, closing, dead_cameras, tmp_path
):
    ntfy = closing(Ntfy(tmp_path / "ntfy", attachments=False))
    manager = closing(Alertmanager(tmp_path / "manager"))
    sinks = [
        {"ntfy": {"url": ntfy.url}},
        {"alertmanager": {"url": manager.url + "/", "labels": {"severity": "page"}}},
    ]
    names = ["Küche", "=?UTF-8?B?eA==?="]
    sources = [{"name": "tape", "url": RECORDING}, *dead_cameras(*names)]
    daemon = start_daemon({"sources": sources, "sinks": sinks})
    daemon.wait_until(lambda: len(ntfy.messages()) == len(manager.firing()) == 3, "all three")
    titles = sorted(re.sub(r"\d+(:\d\d.*)?$", "", message["title"]) for message in ntfy.messages())
    assert titles[:2] == [f"{name}: no picture since " for name in sorted(names)]
    assert re.fullmatch("tape: .* frame ", titles[2])
    assert "attachments not allowed" in daemon.log()
    outage = {"alertname": "TopowatchOutage", "source": "Küche", "severity": "page"}
    assert outage in [alert["labels"] for alert in manager.firing()]

    sources[1]["url"] = QUIET
    assert daemon.reload({"sources": sources, "sinks": sinks})
    [resolved] = daemon.wait_until(lambda: manager.notified("resolved"), "the outage's end")
    assert resolved["labels"] == outage
    daemon.wait_until(lambda: ntfy.messages()[-1]["title"].startswith("Küche: back at"), "its end")

    sources.append({"name": "reel", "url": RECORDING})
    assert daemon.reload({"sources": sources, "sinks": sinks})
    daemon.wait_until(lambda: ntfy.messages()[-1]["title"].startswith("reel"), "another picture")
    assert daemon.log().count("attachments not allowed") == 1


def test_check_finds_a_token_that_may_not_publish(topowatch, closing, tmp_path):
    ntfy = closing(Ntfy(tmp_path / "ntfy", private=True))
    tokens = {access: ntfy.token_that_may(access) for access in ("rw", "write", "read")}
    tokens["wrong"] = "tk_" + "x" * 29
    sinks = [{"ntfy": {"name": name, "url": ntfy.url, "token": t}} for name, t in tokens.items()]
    sinks.append({"ntfy": {"name": "none", "url": ntfy.url}})
    config = write_config(tmp_path, with_gate({"sinks": sinks}))
    said = topowatch("check", "--config", config, "--connect", status=1).stdout
    assert re.findall(r"^ok +sink (\w+): .*may publish", said, re.M) == ["rw", "write"]
    assert re.findall(r"^FAILED +sink (\w+): .*'token'", said, re.M) == ["read", "wrong", "none"]
    assert "tk_" not in said
    login = base64.urlsafe_b64encode(f"Bearer {tokens['rw']}".encode()).decode().rstrip("=")
    assert fetch(f"{ntfy.url}/json?poll=1&auth={login}") == b""


def test_sixty_dead_cameras_are_a_few_messages(start_daemon, receiver, dead_cameras):
    names = [f"c{number}" for number in range(60)]
    sinks = [{"webhook": {"url": receiver.url, "format": "slack"}}]
    daemon = start_daemon({"sources": dead_cameras(*names), "sinks": sinks})

    def named():
        return re.findall(r"c\d+", " ".join(message["text"] for message in receiver.alerts()))

    daemon.wait_until(lambda: sorted(named()) == sorted(names), "each name once")
    assert len(receiver.alerts()) <= 5


def test_chat_formats_keep_names_as_text_and_use_local_time(start_daemon, closing):
    name = "<!channel> @everyone *a* [b](http://c.example) {{DATE(0)}}"
    receivers = {f: closing(Receiver()) for f in ("slack", "discord", "teams", "telegram")}
    hooks = {f: {"url": receivers[f].url, "format": f} for f in receivers}
    hooks["telegram"]["chat_id"] = "-100123"
    start = change("start", name, opens=True, link=LINK)
    config = {"sinks": [{"webhook": hook} for hook in hooks.values()], "http": ANY_PORT}
    config["sources"] = [{"name": name, "url": QUIET, "hold": 600}]
    daemon = start_with_log(start_daemon, config, [start], env={"TZ": "XXX-5:30"})
    daemon.wait_until(lambda: not any(s["backlog"] for s in sink_reports(daemon).values()), "it")
    restart_with(daemon, [change("end", name, ends="start")])
    daemon.wait_until(lambda: all(len(r.alerts()) == 2 for r in receivers.values()), "both")
    slack, discord, teams, telegram = (r.alerts()[0] for r in receivers.values())

    local = datetime.fromisoformat(start["time"]) + timedelta(hours=5, minutes=30)
    said = f": lens covered since {local:%H:%M}"
    plain = "<!channel> @|everyone *a* [b](http:|/|/|c.|example) {|{|DATE(0)}}" + said
    plain = plain.replace("|", "\u200b")
    assert slack["text"].startswith(plain.replace("<", "&lt;").replace(">", "&gt;"))
    assert slack["mrkdwn"] is False
    assert discord["content"].startswith("**" + re.sub(r"([<>*\[\]])", r"\\\1", plain))
    assert discord["allowed_mentions"] == {"parse": []}
    assert receivers["discord"].paths[0] == "/hook?wait=true"
    [attachment] = teams["attachments"]
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    [run] = attachment["content"]["body"][0]["inlines"]
    assert run["type"] == "TextRun" and run["text"].startswith(plain)
    assert attachment["content"]["actions"][0]["url"] == LINK
    assert telegram["text"].startswith(plain) and telegram["chat_id"] == "-100123"
    assert "parse_mode" not in telegram
    for text in (slack["text"], discord["content"], telegram["text"]):
        assert text.endswith("\nIt changed.\n" + LINK)
    assert all("resolved at" in json.dumps(r.alerts()[1]) for r in receivers.values())


def test_who_gets_routine_records_and_ends(start_daemon, closing):
    settings = [
        ({}, ["dusk", "start", "end", "last"]),
        ({"routine": False}, ["start", "end", "last"]),
        # For people, news goes before an end, which also stands for a start that is over.
        ({"format": "slack"}, ["last", "end"]),
        ({"format": "slack", "routine": True}, ["dusk", "last", "end"]),
        ({"format": "slack", "kinds": "haze"}, ["last"]),
    ]
    receivers = [closing(Receiver()) for _ in settings]
    sinks = [{"webhook": {"url": r.url, **keys}} for r, (keys, _) in zip(receivers, settings)]
    alerts = [
        change("dusk", kind="lighting", routine=True),
        change("start", opens=True),
        change("end", ends="start"),
        change("last", kind="haze"),
    ]
    daemon = start_with_log(start_daemon, {"sinks": sinks}, alerts)
    for receiver, (keys, expected) in zip(receivers, settings):
        daemon.wait_until(lambda: expected[-1] in receiver.ids(), "the last")
        assert receiver.ids() == expected, keys


def test_a_refusal_is_quoted_and_set_aside_until_a_reload(start_daemon, closing):
    chat, chosen, plain = (closing(Receiver()) for _ in range(3))
    refusal = (422, {}, b"no such\nchannel at /hook")
    chat.answers, chosen.answers, plain.answers = [refusal], [refusal], [refusal] * 1000
    sinks = [
        {"webhook": {"name": "chat", "url": chat.url, "format": "slack"}},
        {"webhook": {"name": "chosen", "url": chosen.url, "on_refusal": "set_aside"}},
        {"webhook": {"name": "plain", "url": plain.url}},
    ]
    alerts = [change("a", opens=True), change("b", ends="a")]
    daemon = start_with_log(start_daemon, {"sinks": sinks, "http": ANY_PORT}, alerts[:1])
    daemon.wait_for_log("setting alert a aside", 2)
    with (daemon.state / "alerts.jsonl").open("a") as log:
        print(json.dumps(alerts[1]), file=log)
    daemon.wait_until(lambda: len(plain.requests) > 1 and chat.alerts() and chosen.alerts(), "all")
    daemon.wait_until(lambda: sum(s["backlog"] for s in sink_reports(daemon).values()) == 2, "rest")
    reports = sink_reports(daemon)
    assert [reports[name]["set_aside"] for name in ("chat", "chosen", "plain")] == [1, 1, 0]
    assert all(r["problem"].endswith("422: no such channel at /***") for r in reports.values())
    assert set(plain.ids()) == {"a"}

    chat.answers = [refusal]
    daemon.stop()
    daemon.start().wait_for_log("sink chat: setting alert a aside")
    daemon.wait_until(lambda: chosen.alerts() == alerts[::-1], "a start to send it again")
    sinks[0]["webhook"].update(name="mended", url=chat.url + "/mended")
    sources = [{"name": "gate", "url": QUIET}]
    assert daemon.reload({"sources": sources, "sinks": sinks, "http": ANY_PORT})
    daemon.wait_until(lambda: len(chat.alerts()) == 2, "a reload to send it again")
    assert chat.alerts()[1]["text"].splitlines()[0].endswith("(now over)")
    daemon.wait_until(lambda: sink_reports(daemon)["mended"]["set_aside"] == 0, "nothing aside")
    assert sink_reports(daemon)["mended"]["problem"] is None


def test_a_snooze_or_a_schedule_quiets_only_the_sinks_for_people(
    start_daemon, closing, dead_cameras
):
    chat, program = closing(Receiver()), closing(Receiver())
    names = ["snoozed", "scheduled", "mended", "loud"]
    config = {
        "sinks": [{"webhook": {"url": chat.url, "format": "slack"}}],
        "http": {**ANY_PORT, "operator_token": OPERATOR_TOKEN},
    }
    config["sinks"].append({"webhook": {"url": program.url}})
    daemon = start_daemon({**config, "sources": [{"name": n, "url": QUIET} for n in names]})

    def told():
        return [message["text"].split(" since")[0] for message in chat.alerts()]

    week = {"days": "mon tue wed thu fri sat sun".split(), "from": "00:00", "to": "24:00"}
    act(daemon, "schedule", source="scheduled", quiet=[week])
    for name in ("snoozed", "mended"):
        act(daemon, "snooze", source=name, seconds=3600)
    assert daemon.reload({**config, "sources": dead_cameras(*names[:3])})
    daemon.wait_for_alerts(3, type="source_lost")
    sources = [*dead_cameras("snoozed", "scheduled"), {"name": "mended", "url": QUIET}]
    assert daemon.reload({**config, "sources": sources})
    daemon.wait_for_alerts(1, type="source_restored")
    assert daemon.reload({**config, "sources": sources + dead_cameras("loud")})
    assert daemon.wait_until(told, "the only loud source") == ["loud: no picture"]
    daemon.wait_until(lambda: program.alerts() == daemon.alerts(), "a program to get them all")

    daemon.stop()
    daemon.start()
    for name in ("mended", "snoozed"):
        act(daemon, "snooze", source=name, seconds=0)
    daemon.wait_until(lambda: "snoozed: no picture" in told(), "what outlasted its snooze")
    act(daemon, "schedule", source="scheduled", quiet=[])
    daemon.wait_until(lambda: "scheduled: no picture" in told(), "what outlasted its schedule")
    assert list(dict.fromkeys(told())) == [f"{n}: no picture" for n in ("loud", *names[:2])]
