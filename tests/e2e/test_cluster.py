"""Workers that share sources through NATS."""
import contextlib
import json
import re
import signal
import subprocess
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta, timezone

import pytest

from cameras import Cameras
from conda import conda_build
from daemon_process import ANY_PORT, QUIET, Daemon, wait_until
from destinations import program
from footage import encode, filmed, scene
from nats_servers import Nats
from relay import Relay
from web_client import OPERATOR_TOKEN, act, api, fetch

PASSWORD = "a#b@c%d:e"
TAKE_OVER_SECONDS = 15


def worker_config(name, urls, sources, **cluster):
    cluster = {"servers": urls, "worker": name, **cluster}
    http = {**ANY_PORT, "operator_token": OPERATOR_TOKEN}
    return {"sources": sources, "http": http, "cluster": cluster, "threads": 1}


def quiet_sources(count):
    return [{"name": f"s{number}", "url": QUIET} for number in range(count)]


def holders(worker):
    return {name: source["worker"] for name, source in worker.sources().items()}


def running(worker):
    """The sources that this very process reads, whatever the claims say."""
    metrics = worker.get("/metrics").decode()
    return re.findall(r'^topowatch_frames_read_total\{source="([^"]+)"', metrics, re.M)


def settle(workers, loads, state=None):
    """Waits until all workers agree, and each runs just what they say. Gives the holders."""

    def settled():
        views = [holders(worker) for worker in workers.values()]
        ran = [(source, name) for name, worker in workers.items() for source in running(worker)]
        held = sorted((source, name) for source, name in views[0].items() if name)
        states = {source["state"] for source in next(iter(workers.values())).sources().values()}
        fine = views.count(views[0]) == len(views) and sorted(ran) == held
        fine = fine and sorted(Counter(name for _, name in held).values()) == sorted(loads)
        if not (fine and (not state or states == {state})):
            return time.sleep(0.2)
        return views[0]

    return wait_until(settled, lambda: f"loads of {loads}:\n{logs(workers)}")


def logs(workers):
    return "\n".join(f"{name}:\n{worker.log()}" for name, worker in workers.items())


class Site:
    """Three NATS servers, three workers and 12 cameras."""

    def __init__(self, binary, folder, stack):
        self.nats = stack.enter_context(contextlib.closing(Nats(folder, 3)))
        rig = stack.enter_context(Cameras(folder))
        login = {"username": "me", "password": PASSWORD}
        self.cameras = {f"cam{n}": rig.add(fps=5, login=("me", PASSWORD)) for n in range(12)}
        self.scenes = dict.fromkeys(self.cameras, 0)
        self.changes = Counter()
        sources = [
            {"name": name, "url": camera.direct_url, **login}
            for name, camera in self.cameras.items()
        ]
        self.workers = {}
        for name in "abc":
            worker = Daemon(binary, folder / name, worker_config(name, self.nats.urls, sources))
            self.workers[name] = worker.start()
            stack.callback(worker.kill)

    def settle(self):
        held = settle(self.workers, [4, 4, 4], "watching")
        stream = "STREAM.INFO.KV_topowatch_baselines"
        wait_until(lambda: self.nats.api(stream)["state"].get("num_subjects") == 12, "baselines")
        return {name: [source for source in held if held[source] == name] for name in self.workers}

    def without(self, name):
        return {other: worker for other, worker in self.workers.items() if other != name}

    def change(self, sources):
        for source in sources:
            self.scenes[source] ^= 1
            self.cameras[source].show(self.scenes[source])
            self.changes[source] += 1

    def wait_for_each_change_once(self):
        def told():
            return Counter(alert["source"] for alert in self.nats.alerts(type="changepoint"))

        for worker in self.workers.values():
            if worker.process.poll() is None:
                wait_until(lambda: not self.changes - told(), lambda: logs(self.workers))
                wait_until(lambda: backlog(worker) == 0, "the worker's log to be forwarded")
        assert told() == self.changes, logs(self.workers)


def backlog(worker):
    return metric(worker, r'topowatch_sink_backlog\w*\{sink="cluster"\}')


def metric(worker, name):
    return float(re.search(rf"^{name} (\S+)", worker.get("/metrics").decode(), re.M)[1])


@pytest.fixture
def site(binary, tmp_path):
    with contextlib.ExitStack() as stack:
        site = Site(binary, tmp_path, stack)
        yield site
        for worker in site.workers.values():
            if worker.process.poll() is None:
                worker.process.send_signal(signal.SIGCONT)
                worker.stop()


def test_sources_and_their_changes_outlive_workers(site, topowatch):
    held = site.settle()
    a, b, c = site.workers.values()

    # Any worker shows all of the site.
    theirs = held["b"][0]
    site.change([theirs])
    site.wait_for_each_change_once()
    [alert] = site.nats.alerts(type="changepoint")
    picture = (b.state / alert["pictures"]["marked"]).read_bytes()
    assert site.nats.picture(alert["pictures"]["marked"]) == picture
    a.wait_until(lambda: alert["id"].encode() in a.get("/api/v1/alerts"), "the other's alert")
    assert alert["id"] in topowatch("alerts", "--config", a.config, "--json").stdout
    assert a.get("/api/v1/" + alert["pictures"]["marked"]) == picture
    assert a.get(f"/api/v1/snapshot?source={theirs}").startswith(b"\xff\xd8")
    assert json.loads(a.get(f"/api/v1/view?source={theirs}"))["evidence"]

    for name, fail, recover in [
        ("a", a.kill, a.start),
        ("b", lambda: b.process.send_signal(signal.SIGSTOP), lambda: wake(b)),
        ("c", c.stop, c.start),
    ]:
        began = time.monotonic()
        fail()
        site.change(held[name][:2])
        settle(site.without(name), [6, 6], "watching")
        seconds = time.monotonic() - began
        print(f"the sources of {name} were watched again after {seconds:.1f} s")
        assert seconds < TAKE_OVER_SECONDS
        wait_until(lambda: len(site.nats.alerts(type="changepoint")) >= site.changes.total(), "all")
        recover()
        held = site.settle()
        site.wait_for_each_change_once()

    for server in site.nats.servers:
        stored = b"".join(path.read_bytes() for path in server.folder.rglob("*.blk"))
        assert alert["id"].encode() in stored
        assert PASSWORD.encode() not in stored and b"a%23b" not in stored


def wake(worker):
    worker.process.send_signal(signal.SIGCONT)
    worker.wait_for_log("passed to other workers")


def test_alerts_outlive_nats_servers(site):
    held = site.settle()
    said = subprocess.run([program("nats-server"), "-v"], capture_output=True, text=True).stdout
    unsafe = [int(number) for number in re.findall(r"\d+", said)[:3]] < [2, 9, 21]
    assert ("upgrade the servers to 2.9.21" in logs(site.workers)) == unsafe
    some = [source for sources in held.values() for source in sources[:2]]

    info = site.nats.api("STREAM.INFO.topowatch_alerts")
    assert info["config"]["num_replicas"] == 3
    [leader] = [s for s in site.nats.servers if s.folder.name == info["cluster"]["leader"]]
    leader.kill()
    site.change(some)
    site.wait_for_each_change_once()
    leader.start()
    held = site.settle()

    for server in site.nats.servers:
        server.kill()
    for worker in site.workers.values():
        worker.wait_until(lambda: not metric(worker, "topowatch_cluster_connected"), "the outage")
    for count in (1, 2, 3):
        site.change(some)
        wait_until(lambda: sum(map(backlog, site.workers.values())) >= count * len(some), "alerts")
    for server in site.nats.servers:
        server.start()
    site.wait_for_each_change_once()
    site.settle()

    # A worker that comes back late hands sources over, and their changes may be found twice.
    twins = re.findall(r"alert (\w+) stays out of the stream", logs(site.workers))
    logged = [a["id"] for w in site.workers.values() for a in w.alerts() if a["id"] not in twins]
    assert sorted(alert["id"] for alert in site.nats.alerts()) == sorted(logged)
    for worker in site.workers.values():
        copy = worker.state / "site/alerts.jsonl"
        worker.wait_until(lambda: len(copy.read_text().splitlines()) >= len(logged), "the copy")
        assert [json.loads(line) for line in copy.read_text().splitlines()] == site.nats.alerts()


def test_three_new_servers_keep_every_action_of_two_workers(closing, start_daemon, tmp_path):
    nats = closing(Nats(tmp_path, 3, binary=conda_build("nats-server", "nats-server")))
    configs = {name: worker_config(name, nats.urls, quiet_sources(2)) for name in "ab"}
    workers = {name: start_daemon(one, folder=tmp_path / name) for name, one in configs.items()}
    settle(workers, [1, 1])

    def snooze_often(worker):
        return [act(worker, "snooze", source="s0", seconds=60)["id"] for _ in range(30)]

    with ThreadPoolExecutor() as pool:
        done = {id for ids in pool.map(snooze_often, workers.values()) for id in ids}
    a = workers["a"]
    a.wait_until(lambda: {one["id"] for one in api(a, "actions", limit=99)} == done, "all 60")
    assert "upgrade the servers" not in logs(workers)


@pytest.fixture
def nats(closing, tmp_path):
    return closing(Nats(tmp_path))


@pytest.fixture
def start_worker(nats, start_daemon, tmp_path):
    def start(name, sources, urls=nats.urls, folder=None, **cluster):
        config = worker_config(name, urls, sources, **cluster)
        return start_daemon(config, folder=tmp_path / (folder or name))

    return start


def test_capacity_shares_and_a_clean_stop(start_worker):
    sources = quiet_sources(7)
    a = start_worker("a", sources, capacity=2)
    assert list(settle({"a": a}, [2]).values()).count(None) == 5
    assert metric(a, "topowatch_sources_unheld") == 5
    b = start_worker("b", sources)
    settle({"a": a, "b": b}, [2, 5])
    c = start_worker("c", sources)
    settle({"a": a, "b": b, "c": c}, [2, 2, 3])
    assert metric(a, "topowatch_sources_unheld") == 0
    assert b.stop() < 2
    stopped = time.monotonic()
    settle({"a": a, "c": c}, [2, 5])
    assert time.monotonic() - stopped < 4.5  # the least that an unrenewed lease lasts


def test_cut_off_worker_adds_only_what_no_other_saw(nats, start_worker, cameras, closing):
    camera, link = cameras.add(), closing(Relay(nats.servers[0].port))
    sources = [{"name": "gate", "url": camera.url, "hold": 1}]
    a = start_worker("a", sources, [f"127.0.0.1:{link.port}"])
    wait_until(lambda: nats.messages("KV_topowatch_baselines"), "the baseline")
    link.go_silent()

    def show(scene, *expected):
        camera.show(scene)
        for worker, count in expected:
            worker.wait_for_alerts(count, type="changepoint")
            worker.wait_for_state("gate", "watching")

    show(1, (a, 1))
    show(0, (a, 2))  # there and back, which no later holder can know
    time.sleep(3)
    b = start_worker("b", sources)
    b.wait_until(lambda: running(b), "the take-over")
    b.wait_for_state("gate", "watching")
    time.sleep(3)
    show(2, (a, 3), (b, 1))
    show(0, (a, 4), (b, 2))
    wait_until(lambda: len(nats.alerts()) == 2, "the new holder's alerts")
    link.restore()
    a.wait_until(lambda: backlog(a) == 0, "the cut-off worker's alerts")
    assert nats.alerts() == b.alerts() + a.alerts()[:2]
    settle({"a": a, "b": b}, [1])


def test_change_is_not_told_again_from_an_old_baseline(nats, start_worker, cameras):
    camera = cameras.add()
    sources = [{"name": "gate", "url": camera.url, "hold": 1}]
    a = start_worker("a", sources)
    wait_until(lambda: nats.messages("KV_topowatch_baselines"), "the baseline")
    nats.servers[0].kill()
    camera.show(1)
    [first] = a.wait_for_alerts(1, type="changepoint")
    a.kill()
    nats.servers[0].start()
    b = start_worker("b", sources)
    [again] = b.wait_for_alerts(1, type="changepoint")
    assert again["during_gap"] and again["changed_after"] < first["time"]
    a.start().wait_for_log(f"alert {first['id']} stays out of the stream")
    assert nats.alerts() == [again]


def test_the_largest_baseline_comes_back_under_the_default_limits(nats, start_worker):
    """The servers answer in base 64, which makes it larger than their max_payload."""
    start_worker("desk", quiet_sources(1), capacity=0)
    wait_until(lambda: "baselines" in str(nats.api("STREAM.NAMES")), "the bucket")
    with nats.client() as client:
        client.store("$KV.topowatch_baselines.s0", bytes(950_000))
    start_worker("a", quiet_sources(1)).wait_for_log("its baseline is damaged")


def test_of_two_workers_with_one_name_the_later_one_works(start_worker):
    sources = quiet_sources(2)
    first = start_worker("a", sources)
    settle({"a": first}, [2])
    second = start_worker("a", sources, folder="twin")
    first.wait_for_log("also called a")
    settle({"a": second}, [2])
    assert running(first) == []
    second.stop()
    settle({"a": first}, [2])


def test_reload_while_configurations_differ(nats, start_worker):
    a, b = (start_worker(name, quiet_sources(2)) for name in "ab")
    before = settle({"a": a, "b": b}, [1, 1])
    assert b.reload(worker_config("b", nats.urls, quiet_sources(5)))
    b.wait_until(lambda: all(holders(b).values()), "sources that only one worker knows")
    assert a.reload(worker_config("a", nats.urls, quiet_sources(5)))
    settle({"a": a, "b": b}, [2, 3])
    for name, worker in [("a", a), ("b", b)]:
        assert worker.reload(worker_config(name, nats.urls, quiet_sources(2)))
    assert settle({"a": a, "b": b}, [1, 1]).keys() == before.keys()


def test_workers_rebuild_what_nats_has_lost(nats, start_worker, dead_cameras):
    a = start_worker("a", dead_cameras("one"))
    copy = a.state / "site/alerts.jsonl"
    a.wait_until(lambda: copy.exists() and copy.read_text(), "the first alert")
    for stream in nats.api("STREAM.NAMES")["streams"]:
        nats.api(f"STREAM.DELETE.{stream}")
    assert a.reload(worker_config("a", nats.urls, dead_cameras("one", "two")))
    settle({"a": a}, [2])
    a.wait_until(lambda: '"two"' in copy.read_text(), "an alert of the new stream")
    ids = [json.loads(line)["id"] for line in copy.read_text().splitlines()]
    assert len(ids) == len(set(ids))


def test_worker_starts_and_stops_without_nats(nats, start_worker):
    nats.servers[0].process.send_signal(signal.SIGSTOP)
    a = start_worker("a", quiet_sources(1))
    assert holders(a) == {"s0": None}
    assert a.stop() < 2
    a.start()
    nats.servers[0].process.send_signal(signal.SIGCONT)
    settle({"a": a}, [1])
    nats.servers[0].process.send_signal(signal.SIGSTOP)
    assert a.stop() < 2


def test_a_new_worker_waits_for_those_whose_leases_an_outage_ended(nats, start_worker, closing):
    link = closing(Relay(nats.servers[0].port))
    a = start_worker("a", quiet_sources(2), [f"127.0.0.1:{link.port}"])
    settle({"a": a}, [2])
    link.go_down()
    a.wait_for_log("still watched")
    nats.api("STREAM.PURGE.KV_topowatch_leases")
    began = time.monotonic()
    start_worker("b", quiet_sources(2)).wait_for_log("took 2 sources")
    assert time.monotonic() - began > 4


def test_an_outage_is_closed_once_by_whoever_then_holds_the_source(nats, start_worker, cameras):
    camera = cameras.add()
    camera.go_down()
    sources = [{"name": "gate", "url": camera.url}]
    a = start_worker("a", sources)
    wait_until(nats.alerts, "the loss")
    a.stop()
    camera.restore()
    b = start_worker("b", sources)
    wait_until(lambda: nats.alerts(type="source_restored", worker="b"), "the outage's end")
    b.stop()
    a.start().wait_until(lambda: running(a), "the take-over")
    a.wait_until(lambda: a.sources()["gate"]["stream_seconds"] > 3, "frames")
    assert [alert["type"] for alert in a.alerts()] == ["source_lost"]


def test_a_worker_that_returns_with_a_stale_outage_tells_the_next(
    nats, start_daemon, cameras, receiver, tmp_path
):
    camera = cameras.add()
    camera.go_down()

    def start(name):
        config = worker_config(name, nats.urls, [{"name": "gate", "url": camera.url}])
        config["sinks"] = [{"webhook": {"url": receiver.url, "format": "slack"}}]
        return start_daemon(config, folder=tmp_path / name)

    def hear(worker, count):
        worker.wait_until(lambda: len(receiver.alerts()) >= count, "the message")
        worker.wait_until(lambda: len(nats.alerts()) == count, "the stream")
        worker.stop()

    hear(start("a"), 1)
    camera.restore()
    b = start("b")
    b.wait_until(lambda: "back at" in receiver.alerts()[-1]["text"], "the end")
    hear(b, 2)
    camera.go_down()
    a = start("a")
    a.wait_until(lambda: "back at" not in receiver.alerts()[-1]["text"], "the next outage")
    a.wait_until(lambda: api(a, "incidents")["total"] == 2, "the copy")
    assert [row["open"] for row in api(a, "incidents")["incidents"]] == [True, False]


def test_a_renamed_source_keeps_its_problem_and_the_old_name_is_closed(nats, start_worker, cameras):
    camera = cameras.add()
    source = {"name": "cam", "url": camera.url, "hold": 1}
    a = start_worker("a", [source])
    a.wait_for_state("cam", "watching")
    camera.show(1)
    [moved] = a.wait_for_alerts(opens=True)
    act(a, "snooze", source="cam", seconds=3600)
    assert a.reload(worker_config("a", nats.urls, [{**source, "name": "gate"}]))
    [again] = a.wait_for_alerts(source="gate", opens=True)
    assert a.wait_for_alerts(ends=moved["id"])[0]["closed"] == "renamed"
    assert a.sources()["gate"]["open"] == [again["id"]] and a.sources()["gate"]["quiet"]


def test_an_outage_that_a_dead_worker_reports_late_is_closed(nats, start_worker, cameras, closing):
    camera = cameras.add()
    sources = [{"name": "gate", "url": camera.url}]
    way = closing(Relay(nats.servers[0].port))
    a = start_worker("a", sources, [f"nats://127.0.0.1:{way.port}"])
    a.wait_for_state("gate", "watching")
    way.go_down()
    camera.go_down()
    [lost] = a.wait_for_alerts(type="source_lost")
    a.kill()
    camera.restore()
    b = start_worker("b", sources)
    b.wait_until(lambda: running(b) and b.sources()["gate"]["stream_seconds"] > 2, "the take-over")
    start_worker("a", sources, capacity=0)
    [restored] = wait_until(lambda: nats.alerts(type="source_restored"), "the outage's end")
    assert nats.alerts() == [lost, restored] and restored["worker"] == "b"


def test_actions_work_through_any_worker_and_follow_the_source(nats, start_worker, cameras):
    camera = cameras.add()
    sources = [{"name": "gate", "url": camera.url, "hold": 1}]
    a = start_worker("a", sources)
    a.wait_for_state("gate", "watching")
    desk = start_worker("desk", sources, capacity=0)
    camera.show(1)
    [change] = a.wait_for_alerts(type="changepoint")

    def wait_until_open(worker, ids):
        worker.wait_until(lambda: worker.sources()["gate"]["open"] == ids, f"{ids} to be open")

    wait_until_open(desk, [change["id"]])
    assert desk.sources()["gate"]["problem"]
    done = [act(desk, "masks", source="gate", ignore=[[[0, 0], [0.2, 0], [0, 0.2]]])]
    a.wait_for_log("started again with other masks")
    done.append(act(a, "snooze", source="gate", seconds=3600))
    a.wait_for_state("gate", "watching")
    a.stop()

    b = start_worker("b", sources)
    b.wait_until(lambda: running(b), "the take-over")
    b.wait_for_state("gate", "watching")
    seen = {"worker": "b", "state": "watching"}.items()
    desk.wait_until(lambda: seen <= desk.sources()["gate"].items(), "the desk to hear of it")
    wait_until_open(desk, [change["id"]])
    done.append(act(desk, "accept", source="gate"))
    assert [alert["ends"] for alert in b.alerts()] == [change["id"]]
    wait_until_open(desk, [])
    b.wait_until(lambda: api(b, "actions") == done[::-1], "the actions")
    assert b.sources()["gate"]["quiet"] and b.sources()["gate"]["ignore"] == done[0]["ignore"]

    nats.api("STREAM.DELETE.KV_topowatch_actions")
    wait_until(lambda: nats.messages("KV_topowatch_actions"), "the bucket to be rebuilt")
    act(b, f"actions/{done[1]['id']}/undo")
    desk.wait_until(lambda: not desk.sources()["gate"]["quiet"], "the undoing")
    nats.servers[0].kill()
    act(b, "snooze", 503, source="gate", seconds=60)


def test_a_clip_reaches_other_workers_and_old_ones_make_way(nats, start_worker, cameras):
    camera = cameras.add()
    sources = [{"name": "gate", "url": camera.url, "hold": 1}]
    a = start_worker("a", sources)
    a.wait_for_state("gate", "watching")
    desk = start_worker("desk", sources, capacity=0)

    def shared_clip(count):
        camera.show("covered" if count % 2 else 0)
        path = a.wait_for_alerts(count, type="changepoint")[-1]["clip"]
        desk.wait_until(lambda: fetch(desk, f"/api/v1/{path}").status == 200, "the clip")
        return path

    path = shared_clip(1)
    part = fetch(desk, f"/api/v1/{path}", {"Range": "bytes=4-"})
    assert part.status == 206 and part.body == (a.state / path).read_bytes()[4:]

    first = set(nats.messages("OBJ_topowatch_clips"))
    room = {"clips": {"max_size": f"{len(first) * 128 * 1024}B"}}
    assert a.reload({**worker_config("a", nats.urls, sources), "retention": room})
    shared_clip(2)
    wait_until(lambda: not first <= set(nats.messages("OBJ_topowatch_clips")), "the first to go")


def test_any_worker_shows_another_s_failed_reload_and_failing_sink(
    nats, start_worker, start_daemon, dead_cameras
):
    config = worker_config("a", nats.urls, dead_cameras("gate"))
    a = start_daemon({**config, "sinks": [{"command": {"name": "siren", "run": ["false"]}}]})
    desk = start_worker("desk", config["sources"], capacity=0)
    assert not a.reload("sources: 7")

    def troubles():
        other = api(desk, "status")["cluster"]["others"].get("a", {"sinks": []})
        failing = [sink["name"] for sink in other["sinks"] if sink["problem"]]
        return failing == ["siren"] and other["reload_error"]

    assert desk.wait_until(troubles, "the troubles of a") == api(a, "status")["reload_error"]
    assert api(desk, "status")["reload_error"] is None


def test_reload_retries_failures_keeps_baselines_and_sets_the_copy_s_limits(
    nats, start_worker, cameras, tmp_path
):
    clip = tmp_path / "clip.mp4"
    clip.write_bytes(b"not copied yet")
    sources = [{"name": "gate", "url": cameras.add(0).url, "hold": 1}]
    sources.append({"name": "clip", "url": str(clip)})
    a = start_worker("a", sources)
    a.wait_for_state("clip", "failed")
    a.wait_for_state("gate", "watching")
    clip.unlink()
    encode(clip, filmed(scene(0, (160, 120)), 5), "-c:v mpeg4", 5)
    sources[0]["url"] = cameras.add(1).url
    retention = {"alerts": {"max_size": "10kB"}}
    assert a.reload({**worker_config("a", nats.urls, sources), "retention": retention})
    a.wait_for_state("clip", "ended")
    a.wait_for_alerts(type="changepoint", during_gap=True)
    with nats.client() as client:
        alert = {"id": "i", "type": "source_lost", "source": "other", "summary": "." * 2000}
        client.store("topowatch.alerts.other", json.dumps(alert).encode())
    a.wait_until(lambda: list(a.state.glob("site/alerts-*.jsonl")), "the copy to rotate")


def test_a_worker_reads_what_version_1_left_in_nats(nats, start_worker, cameras):
    """Later releases must keep to these records, so add to them and leave them as they are."""
    camera = cameras.add()
    sources = [{"name": "gate", "url": camera.url, "hold": 1}, {"name": "yard", "url": QUIET}]
    a = start_worker("a", sources[:1], capacity=5)
    _, learnt = wait_until(lambda: nats.messages("KV_topowatch_baselines"), "the baseline")[-1]
    subject, lease = nats.messages("KV_topowatch_leases")[-1]
    member = re.fullmatch(r"\$KV\.topowatch_leases\.(a\.\d{14}-\w{8})", subject)[1]
    assert json.loads(lease).items() >= {"version": 1, "capacity": 5}.items()
    [(_, claim)] = nats.messages("KV_topowatch_claims")
    assert json.loads(claim).items() >= {"version": 1, "member": member}.items()
    a.stop()
    camera.show(1)

    saved = "2020-01-01T00:00:00.000Z"
    lately = (datetime.now(timezone.utc) - timedelta(days=89)).isoformat(timespec="seconds")
    leases = nats.api("STREAM.INFO.KV_topowatch_leases")["config"]
    leases["max_age"] = 0  # so that the old worker's lease lasts
    nats.api("STREAM.UPDATE.KV_topowatch_leases", **leases)
    old = "old.01577836800000-0123abcd"
    with nats.client() as client:
        for key, time_saved in [("gate", saved), ("gone", saved), ("paused", lately)]:
            client.store(f"$KV.topowatch_baselines.{key}", learnt, f"Topowatch-Saved: {time_saved}")
        client.store(
            "topowatch.alerts.gate",
            b'{"schema":1,"id":"i","type":"source_lost","source":"gate","worker":"old","claim":1}',
            "Topowatch-Previous: 0",
            f"Topowatch-Outage: lost {saved}",
        )
        client.store("$KV.topowatch_claims.yard", b'{"member":"%s","version":1}' % old.encode())
        client.store(f"$KV.topowatch_leases.{old}", b'{"capacity":1,"version":1}')

    a = start_worker("a", sources)
    [change] = a.wait_for_alerts(type="changepoint")
    assert change["during_gap"] and change["changed_after"] == saved
    [restored] = a.wait_for_alerts(type="source_restored")
    assert restored["outage_seconds"] > 365 * 86400
    assert holders(a) == {"gate": "a", "yard": "old"}

    def keys():
        return {name.split(".")[-1] for name, _ in nats.messages("KV_topowatch_baselines")}

    a.wait_until(lambda: keys() == {"gate", "paused"}, "the retired baseline to go")
