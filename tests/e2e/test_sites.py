"""Sites, the history and the report."""
import base64
import contextlib
import csv
import json
import re
import subprocess
from datetime import datetime, timedelta, timezone
from pathlib import Path

import pytest

from browser import PHONE
from daemon_process import ANY_PORT, QUIET, write_config
from destinations import refusing_port
from nats_servers import Nats
from web_client import OPERATOR_TOKEN, act, api, fetch

HERE = Path(__file__).resolve().parent
WITH_ACTIONS = {**ANY_PORT, "operator_token": OPERATOR_TOKEN}
START = datetime(2026, 3, 1, tzinfo=timezone.utc)
FORMULA = '=1+1,"<img src=x>'


def report(topowatch, config, *words):
    lines = topowatch("report", "--config", config, "--json", *words).stdout.splitlines()
    return {line["source"]: line for line in map(json.loads, lines)}


@pytest.fixture
def made_up_day(tmp_path):
    """Ten hours. The daemon is killed at 6 and back at 8, while the gate is covered from 5 to 9."""

    def alert(name, hour, type_="changepoint", **more):
        time = (START + timedelta(hours=hour)).isoformat()
        return (
            json.dumps({"id": name, "source": "gate", "type": type_, "time": time, **more}) + "\n"
        )

    journal = [(0, "start"), (0, "watched gate"), (2, "lost gate"), (3, "watched gate"), (6, "")]
    journal += [(8, "start"), (8, "watched gate"), (10, "")]
    (tmp_path / "state/history").mkdir(parents=True)
    (tmp_path / "state/history/states-2026-03.log").write_text(
        "".join(
            f"{(START.timestamp() + 3600 * hour) * 1000:.0f} {what}\n" for hour, what in journal
        )
    )
    (tmp_path / "state/alerts.jsonl").write_text(
        alert("a", 2, "source_lost", changed_at="2026-03-01T01:30:00Z")
        + alert("b", 3, "source_restored")
        + alert("c", 4, kind="object", opens=True)
        + alert("d", 5, kind="covered", opens=True)
        + alert("e", 9, ends="d")
    )
    sources = [{"name": "gate", "site": "north", "url": "demo:", "password": "${NOT_SET}"}]
    sources.append({"name": FORMULA, "url": "demo:"})
    return write_config(tmp_path, {"defaults": {"site": "south"}, "sources": sources})


TEN_HOURS = ("--since", "2026-03-01T00:00Z", "--until", "2026-03-01T10:00Z")


def test_the_report_shares_out_every_second(topowatch, made_up_day):
    gate, other = report(topowatch, made_up_day, *TEN_HOURS).values()
    hours = {name: seconds / 3600 for name, seconds in gate["seconds"].items()}
    assert hours == {"healthy": 4.5, "faulty": 2, "lost": 1.5, "unwatched": 2}
    assert (gate["site"], gate["incidents"], gate["mean_seconds_to_mend"]) == ("north", 2, 9900)
    assert (other["site"], other["seconds"]["unwatched"]) == ("south", 36000)
    part = ("--since", "2026-03-01T05:30Z", "--until", "2026-03-01T07:00Z", "--site", "north")
    [gate] = report(topowatch, made_up_day, *part).values()
    assert gate["seconds"] == {"healthy": 0, "faulty": 1800, "lost": 0, "unwatched": 3600}
    assert [one["ended"] for one in gate["incident_list"]] == [None]
    for words, told in [
        (["--site", "nort"], "did you mean 'north'"),
        (["--since", "1h", "--until", "2h"], "must begin before"),
        (["--csv", made_up_day], "of another kind"),
    ]:
        assert told in topowatch("report", "--config", made_up_day, *words, status=2).stderr


def test_the_report_keeps_names_text_and_prints(topowatch, made_up_day, browser, tmp_path):
    files = ("--csv", tmp_path / "r.csv", "--html", tmp_path / "r.html")
    topowatch("report", "--config", made_up_day, *TEN_HOURS, *files)
    gate, other = csv.DictReader((tmp_path / "r.csv").read_text().splitlines())
    assert float(gate["lost_seconds"]) == 5400 and other["source"] == "'" + FORMULA
    browser.get((tmp_path / "r.html").as_uri())
    assert FORMULA in browser.text() and not browser.all("img") and not browser.errors()
    assert browser.one("table").size["width"] <= browser.one("section").size["width"]
    browser.emulate(PHONE)
    assert not browser.overflows()
    for width, height in (8.27, 11.69), (8.5, 11):
        pdf = browser.execute_cdp_cmd(
            "Page.printToPDF", {"paperWidth": width, "paperHeight": height}
        )
        data = base64.b64decode(pdf["data"])
        text = subprocess.check_output(["pdftotext", "-layout", "-", "-"], input=data).decode()
        assert re.search(r"gate +north +45.0% +20.0% +15.0% +20.0% +2 +2.8 h", text)


def test_check_warns_of_cameras_that_no_person_hears_of(topowatch, tmp_path):
    sources = [
        {"name": f"{site}-gate", "site": site, "url": "demo:"} for site in ("north", "south")
    ]
    sinks = [
        {"ntfy": {"url": "http://127.0.0.1/a", "sites": "north"}},
        {"command": {"run": "true"}},
    ]
    config = write_config(tmp_path, {"sources": sources, "sinks": sinks})
    assert "people covers south-gate;" in topowatch("check", "--config", config).stderr
    config.write_text(config.read_text().replace("sites: north", "sites: nort"))
    assert "did you mean 'north'" in topowatch("check", "--config", config, status=2).stderr


def test_a_site_from_its_first_picture_to_its_report(topowatch, start_daemon, cameras, browser):
    gate, wall = cameras.add(1), cameras.add("covered")
    sources = [{"name": "gate", "site": "north", "url": gate.url}]
    sources += [{"name": "wall", "site": "south", "url": wall.url}]
    sinks = [{"command": {"run": ["true"]}}]  # so that there are metrics of sinks
    daemon = start_daemon({"http": WITH_ACTIONS, "sources": sources, "sinks": sinks})
    daemon.wait_until(lambda: all(one["quality"] for one in daemon.sources().values()), "quality")
    assert [one["findings"] for one in daemon.sources().values()] == [[], ["dark"]]
    assert [one["name"] for one in api(daemon, "sources", site="south")] == ["wall"]
    assert fetch(daemon, "/api/v1/sources?site=east").status == 404
    metrics = daemon.get("/metrics").decode()
    assert 'topowatch_finding{source="wall",site="south",finding="dark"} 1' in metrics
    shipped = "".join(path.read_text() for path in (HERE / "../../packaging/monitoring").iterdir())
    assert "topowatch_finding" in shipped
    offered = {*re.findall(r"topowatch_\w+", metrics), "topowatch_sources_unheld"}  # by a cluster
    assert set(re.findall(r"topowatch_\w+", shipped)) <= offered
    assert [one["source"] for one in act(daemon, "snooze", site="south", seconds=60)] == ["wall"]
    act(daemon, "reference", 409, source="wall")

    browser.get(daemon.url)
    browser.click("#worst")
    browser.until(lambda: "wall\n" in browser.text(".tile") and "dark" in browser.text(".tile"))
    browser.execute_script("localStorage['operator token for /'] = arguments[0]", OPERATOR_TOKEN)
    browser.get(f"{daemon.url}/#/sources/gate")
    browser.click("[name=reference]")
    daemon.wait_until(lambda: 'measure="match"' in daemon.get("/metrics").decode(), "a match")
    daemon.wait_until(lambda: len(api(daemon, "history", source="gate")["hours"]) > 1, "its hour")
    browser.emulate(PHONE)
    browser.click("details:last-of-type > summary")
    browser.one("details:last-of-type canvas")
    browser.until(lambda: all(one.get_property("naturalWidth") for one in browser.all(".wipe img")))
    assert len(browser.all(".wipe img")) == 2 and not browser.overflows()
    # A new reference restarts its source, which then has no snapshot for a moment.
    assert [error for error in browser.errors() if "snapshot?source=gate" not in error] == []
    browser.get("about:blank")
    assert daemon.get("/api/v1/report?site=north&format=html").count(b"data:image/jpeg") == 2

    # With its baseline gone, only the reference can tell that the camera was turned meanwhile.
    daemon.stop()
    for baseline in daemon.state.glob("baselines/*"):
        baseline.unlink()
    gate.show(2)
    [alert] = daemon.start().wait_for_alerts(source="gate")
    assert (alert["kind"], alert["site"]) == ("moved", "north")
    assert api(daemon, "incidents", site="north")["total"] == 1
    listed = topowatch("alerts", "--config", daemon.config, "--site", "north", "--json").stdout
    assert json.loads(listed) == alert
    seconds = report(topowatch, daemon.config, "--since", "1h")["gate"]["seconds"]
    assert seconds["healthy"] > 0 and seconds["faulty"] > 0 and seconds["unwatched"] > 3000
    assert sum(seconds.values()) == pytest.approx(3600)
    act(daemon, f"alerts/{alert['id']}/verdict", verdict="false")
    assert report(topowatch, daemon.config)["gate"]["incidents"] == 0


def test_a_worker_reports_on_the_whole_cluster(topowatch, start_daemon, tmp_path):
    with contextlib.closing(Nats(tmp_path)) as nats, refusing_port() as port:
        sources = [{"name": "a", "url": QUIET}]
        sources.append({"name": "b", "url": f"rtsp://127.0.0.1:{port}/", "timeout": 0.5})
        holder, viewer = (
            start_daemon({"sources": sources, "cluster": cluster}, folder=tmp_path / name)
            for name, capacity in (("holder", 2), ("viewer", 0))
            for cluster in [{"servers": nats.urls, "worker": name, "capacity": capacity}]
        )

        def reported():
            a, b = report(topowatch, viewer.config).values()
            return a["seconds"]["healthy"] and b["seconds"]["lost"] and b["incidents"] == 1

        viewer.wait_until(reported, "the other worker's sources")


def test_the_prometheus_rules():
    subprocess.run(["promtool", "test", "rules", HERE / "prometheus_rules_test.yml"], check=True)
