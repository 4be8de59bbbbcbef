"""The JSON API and its event stream."""
import itertools
import json

import pytest

from daemon_process import ANY_PORT, LIVE, QUIET, RECORDING
from web_client import api, event_stream, fetch, made_up_alerts, write_log

NAMES = ["gate", "a/+/# &=?", 'say "é" \\', "../x"]


@pytest.fixture
def with_log(start_daemon, tmp_path):
    """Starts a daemon on a log of made-up alerts, and gives both."""

    def start(count, url=QUIET):
        alerts = list(made_up_alerts(count, NAMES))
        write_log(tmp_path / "state", alerts)
        config = {"http": ANY_PORT, "sources": [{"name": "gate", "url": url}]}
        daemon = start_daemon(config, wait=False)
        daemon.wait_for_log("started", timeout=300)  # a sanitizer is slow to index a long log
        return daemon, alerts

    return start


def all_pages(daemon, **query):
    pages = [api(daemon, "alerts", **query)]
    while pages[-1]["older"]:
        pages.append(api(daemon, "alerts", before=pages[-1]["older"], **query))
    alerts = [alert for page in pages for alert in page["alerts"]]
    assert {page["total"] for page in pages} == {len(alerts)}
    return alerts


def only_alerts(events, count):
    return list(itertools.islice((event for event in events if event["event"] == "alert"), count))


def test_a_source_its_view_and_its_alert(start_daemon):
    mask = [[0, 0], [0.1, 0], [0.1, 0.1]]
    sources = [{"name": NAMES[1], "url": RECORDING, "ignore": [mask]}, {"name": "b", "url": QUIET}]
    daemon = start_daemon({"http": ANY_PORT, "sources": sources})
    daemon.wait_for_state(NAMES[1], "ended")
    [alert] = daemon.alerts()

    [source] = api(daemon, "sources", source=NAMES[1])
    assert (source["worker"], source["frames_read"], source["ignore"]) == (None, 450, [mask])
    assert source["last_alert"].items() <= alert.items()
    assert daemon.sources()["b"]["last_alert"] is None
    assert api(daemon, f"alerts/{alert['id']}") == alert
    picture = alert["pictures"]["after"]
    assert daemon.get(f"/api/v1/{picture}") == (daemon.state / picture).read_bytes()

    view = api(daemon, "view", source=NAMES[1])
    assert max(evidence for _, evidence in view["evidence"]) >= 1
    assert sum(mass for _, mass in view["posterior"]) == pytest.approx(1, abs=0.01)
    for diagram in view["diagrams"]:
        assert diagram and all(birth < death for birth, death in diagram)
    assert "bright spots" in api(daemon, "features", name="q25_1_life")["q25_1_life"]
    for route in ("view?source=c", "snapshot?source=c", "alerts/0", "pictures/0.jpg", "nothing"):
        assert fetch(daemon, f"/api/v1/{route}").status == 404, route


def test_filtered_pages_are_what_a_search_of_the_log_gives(with_log):
    daemon, alerts = with_log(600)
    alerts.reverse()
    assert all_pages(daemon, limit=200) == alerts
    for name in NAMES:
        assert all_pages(daemon, source=name) == [a for a in alerts if a["source"] == name]
    assert all_pages(daemon, type="source_restored", limit=7) == alerts[9::10]
    assert all_pages(daemon, kind="haze") == []

    since, until = alerts[400]["time"], alerts[100]["time"]
    assert all_pages(daemon, since=since, until=until) == alerts[101:401]
    assert all_pages(daemon, since=since, source=NAMES[:2], kind=["moved", "object"], limit=9) == [
        alert
        for alert in alerts[:401]
        if alert["source"] in NAMES[:2] and alert.get("kind") in ("moved", "object")
    ]
    for limit in (3, 1000):  # a search that finds many pages goes another way
        query = {"since": since, "until": until, "limit": limit}
        page = api(daemon, "incidents", **query)
        older = api(daemon, "incidents", **query, before=page["older"] or 0)
        found = [row["start"] for row in page["incidents"] + older["incidents"]]
        assert (found, page["total"]) == (alerts[101:401][: 2 * limit], 300)
    assert all_pages(daemon, since=since, until=until, limit=20) == alerts[101:401]
    unencoded_zone = json.loads(daemon.get("/api/v1/alerts?until=2026-01-01T02:10:00+02:00"))
    assert unencoded_zone["alerts"] == alerts[-10:]


def test_a_log_of_100000_alerts_is_read_once(with_log):
    daemon, alerts = with_log(100_000)
    size = sum(path.stat().st_size for path in daemon.state.glob("alerts*.jsonl"))

    def bytes_read():
        with open(f"/proc/{daemon.process.pid}/io") as counters:
            return int(counters.readline().split()[1])

    daemon.kill()
    assert api(daemon.start(), "alerts", limit=1)["total"] == 100_000
    oldest = api(daemon, "alerts", source="gate", until=alerts[40]["time"])["alerts"]
    assert oldest == [alert for alert in alerts[39::-1] if alert["source"] == "gate"]
    assert api(daemon, f"alerts/{alerts[3]['id']}") == alerts[3]
    assert bytes_read() < size / 4


def test_alerts_that_are_no_longer_kept_leave_the_index(start_daemon, tmp_path):
    state, alerts = tmp_path / "state", list(made_up_alerts(30, ["gate"]))
    write_log(state, alerts[:20])
    log = state / "alerts.jsonl"
    rotated = log.rename(state / f"alerts-{log.stat().st_size:016}.jsonl")
    write_log(state, alerts[20:])
    daemon = start_daemon({"http": ANY_PORT, "sources": [{"name": "gate", "url": QUIET}]})
    assert all_pages(daemon, limit=8) == alerts[::-1]
    rotated.unlink()
    assert all_pages(daemon, limit=8) == alerts[:19:-1]
    assert fetch(daemon, f"/api/v1/alerts/{alerts[0]['id']}").status == 404


def test_an_incident_is_one_row_from_its_start_to_its_end(start_daemon, dead_cameras, tmp_path):
    story = {
        "cover": {"kind": "covered"},
        "lost": {"type": "source_lost"},
        "gone": {"type": "source_lost", "source": "removed"},
        "frozen": {"type": "source_frozen"},
        "back": {"type": "source_restored"},
        "dusk": {"kind": "lighting", "routine": True},
        "clear": {"kind": "covered", "ends": "cover"},
    }
    usual = {"type": "changepoint", "source": "gate", "time": "2026-01-01T00:00:00.000Z"}
    write_log(tmp_path / "state", [{**usual, "id": name, **rest} for name, rest in story.items()])
    daemon = start_daemon({"http": ANY_PORT, "sources": dead_cameras("gate")})
    closed, now = (alert["id"] for alert in daemon.wait_for_alerts(len(story) + 2)[-2:])

    def rows(**query):
        found = api(daemon, "incidents", **query)["incidents"]
        return [(row["start"]["id"], row["end"] and row["end"]["id"]) for row in found]

    ended = [("gone", closed), ("lost", "back"), ("cover", "clear")]
    assert rows() == [(now, None), ("dusk", None), *ended]
    assert rows(open="true") == [(now, None)]
    assert rows(open="false", routine="false") == ended
    assert rows(before=api(daemon, "incidents", limit=3)["older"]) == ended[1:]
    for name in ("lost", "frozen", "back"):
        row = api(daemon, f"incidents/{name}", source="gate", routine="false")
        assert (row["newer"], row["start"]["id"], row["older"]) == (now, "lost", "cover")


def test_a_clip_is_served_in_ranges(with_log):
    daemon, _ = with_log(1)
    (daemon.state / "clips").mkdir(exist_ok=True)
    (daemon.state / "clips/a.mp4").write_bytes(b"0123456789")
    part = fetch(daemon, "/api/v1/clips/a.mp4", {"Range": "bytes=2-4"})
    assert (part.status, part.body, part.getheader("Content-Type")) == (206, b"234", "video/mp4")
    assert fetch(daemon, "/api/v1/clips/a.mp4").body == b"0123456789"
    assert fetch(daemon, "/api/v1/clips/../clips/a.mp4").status == 404


def test_a_wrong_parameter_is_named(with_log):
    daemon, _ = with_log(1)
    wrong = ["sourse=a", "kind=fire", "type=x", "limit=0", "limit=1001", "limit=1&limit=2"]
    for query in [*wrong, "before=-1", "since=yesterday", "until=2026-13-01"]:
        response = fetch(daemon, f"/api/v1/alerts?{query}")
        assert response.status == 400, query
        assert f"'{query.split('=')[0]}'" in json.loads(response.body)["error"]
    for query in ("source=%", "source=%f", "source=%zz", "%ff=1"):
        assert fetch(daemon, f"/api/v1/alerts?{query}").status == 400, query


def test_events_resume_after_the_last_id_across_a_restart(with_log):
    daemon, alerts = with_log(350)
    with event_stream(daemon, "after=0") as events:
        first = only_alerts(events, 120)
    daemon.stop()
    with event_stream(daemon.start(), "after=0", {"Last-Event-ID": first[-1]["id"]}) as events:
        rest = only_alerts(events, 230)
    assert [json.loads(event["data"]) for event in first + rest] == alerts
    assert rest[-1]["id"] == api(daemon, "alerts")["last_event_id"]

    with event_stream(daemon, "after=0&type=source_restored") as events:
        assert [json.loads(event["data"]) for event in only_alerts(events, 35)] == alerts[::10]
    with event_stream(daemon, headers={"Last-Event-ID": "9" * 12}) as events:  # of a deleted log
        assert json.loads(only_alerts(events, 1)[0]["data"]) == alerts[0]


def test_new_alerts_arrive_while_another_client_reads_nothing(with_log):
    daemon, old = with_log(20_000, LIVE)  # more than the sockets' buffers hold
    with event_stream(daemon, "after=0") as stuck, event_stream(daemon) as events:
        fresh = [json.loads(event["data"]) for event in only_alerts(events, 2)]
        assert fresh[0]["time"] > old[-1]["time"]
        assert api(daemon, f"alerts/{fresh[1]['id']}") == fresh[1]
        assert json.loads(only_alerts(stuck, 1)[0]["data"]) == old[0]
