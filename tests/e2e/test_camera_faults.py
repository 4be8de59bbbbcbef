"""Live cameras, and all the ways in which they fail."""
import base64
import http.server
import os
import re
import threading
import time
import urllib.parse
from pathlib import Path

import pytest

from daemon_process import ANY_PORT
from footage import encode, filmed, scene

PASSWORD = "a#b@c%d:e +/?é%41"
TIMEOUT = 3


def config(urls, **settings):
    sources = [{"name": name, "url": url, **settings} for name, url in urls.items()]
    return {"http": ANY_PORT, "sources": sources}


def types(daemon, source):
    return [alert["type"] for alert in daemon.alerts(source=source)]


def watch(daemon, *names):
    for name in names:
        daemon.wait_for_state(name, "watching")


def wait_for_frames(daemon, source, frames):
    """Lets that many more pass."""
    goal = daemon.sources()[source]["frames_read"] + frames
    daemon.wait_until(lambda: daemon.sources()[source]["frames_read"] >= goal, "frames")


def usage(daemon):
    process = Path(f"/proc/{daemon.process.pid}")
    fields = (process / "stat").read_text().rpartition(")")[2].split()
    return {
        "cpu": (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"),
        "threads": int(fields[17]),
        "files": len(list((process / "fd").iterdir())),
        "megabytes": int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6,
    }


def test_each_fault_is_one_outage_while_another_camera_alerts(start_daemon, cameras):
    names = ["late", "mute", "down", "silent", "stalled", "dropped", "resized", "moved", "good"]
    camera = {name: cameras.add() for name in names}
    camera["late"].go_down()
    camera["mute"].go_silent()
    daemon = start_daemon(config({name: camera[name].url for name in names}, timeout=TIMEOUT))
    faulty = names[:-1]
    watch(daemon, *names[2:])

    camera["silent"].go_silent()
    camera["stalled"].stall()
    camera["dropped"].drop()
    for name in ("down", "resized", "moved"):
        camera[name].go_down()
    camera["resized"].show(0, size=(320, 240))
    camera["moved"].show(1)
    camera["good"].show("covered")
    daemon.wait_for_alerts(source="good", type="changepoint", kind="covered")
    for name in faulty:
        daemon.wait_for_alerts(source=name, type="source_lost")
    assert daemon.sources()["down"]["state"] == "lost"
    before = daemon.sources()["moved"]

    for name in faulty:
        camera[name].restore()
    for name in faulty:
        daemon.wait_for_alerts(source=name, type="source_restored")
    [change] = daemon.wait_for_alerts(source="moved", type="changepoint")
    wait_for_frames(daemon, "good", 50)

    assert change["during_gap"] and "before" in change["pictures"]
    assert change["frame"] >= before["frames_read"]
    assert change["stream_seconds"] > before["stream_seconds"] + TIMEOUT
    outage = ["source_lost", "source_restored"]
    expected = dict.fromkeys(faulty, outage) | {"moved": [*outage, "changepoint"]}
    assert {name: types(daemon, name) for name in faulty} == expected
    assert types(daemon, "good") == ["changepoint"]


def test_a_flapping_link_is_one_alert_and_silence_shows_as_lag(start_daemon, cameras):
    flapping, stalled = cameras.add(), cameras.add()
    daemon = start_daemon(config({"flapping": flapping.url, "stalled": stalled.url}, timeout=600))
    wait_for_frames(daemon, "stalled", 5)
    stalled.stall()
    for reconnects in range(5):
        daemon.wait_until(
            lambda: (source := daemon.sources()["flapping"])["reconnects"] >= reconnects
            and source["state"] in ("learning", "watching"), "the link to be up")
        flapping.drop()
    assert types(daemon, "flapping") == ["source_lost", "source_restored"] * 2 + ["source_lost"]
    assert daemon.alerts(source="flapping")[-1]["flapping"]

    def lag():
        return float(re.search(rb'lag_seconds{source="stalled"} (\S+)', daemon.get("/metrics"))[1])

    daemon.wait_until(lambda: lag() > 3, "the lag to grow")


def test_a_stop_interrupts_a_hung_open_and_a_hung_read(start_daemon, cameras, tmp_path):
    opening, reading = cameras.add(), cameras.add()
    opening.go_silent()
    os.mkfifo(tmp_path / "pipe")  # opening it blocks beyond interruption, as a name look-up can
    urls = {"opening": opening.url, "reading": reading.url, "stuck": str(tmp_path / "pipe")}
    urls["web"] = opening.url.replace("rtsp", "http")
    daemon = start_daemon(config(urls, timeout=600))
    wait_for_frames(daemon, "reading", 5)
    reading.stall()
    daemon.wait_until(lambda: opening.connections == 2, "both to connect")
    assert daemon.stop() < 2
    assert daemon.alerts() == []


def test_dead_cameras_cost_next_to_nothing(start_daemon, cameras):
    down, silent = cameras.add(), cameras.add()
    down.go_down()
    silent.go_silent()
    daemon = start_daemon(config({"down": down.url, "silent": silent.url}, timeout=1))
    daemon.wait_for_alerts(2, type="source_lost")
    before = usage(daemon)["cpu"]
    time.sleep(5)
    assert usage(daemon)["cpu"] - before < 2 * 0.01 * 5
    assert silent.connections < 8
    assert len(daemon.alerts()) == 2


def test_500_reconnects_leave_nothing_behind(start_daemon, cameras):
    camera = cameras.add(size=(64, 48))
    names = [f"c{i}" for i in range(20)]
    quick_reuse = {"ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":quarantine_size_mb=1"}
    # Small, so that the filling of the detectors' buffers cannot pass for a leak.
    settings = config(dict.fromkeys(names, camera.url), analysis_size=24)
    daemon = start_daemon(settings, env=quick_reuse)

    def reconnect(times):
        for _ in range(times):
            before = daemon.sources()
            camera.drop()
            daemon.wait_until(
                lambda: all(
                    source["reconnects"] > before[name]["reconnects"]
                    for name, source in daemon.sources().items()
                ),
                "all to reconnect",
            )
        return usage(daemon)

    watch(daemon, *names)
    warm = reconnect(5)
    # Packet rings and the allocator's arenas take up to 2,000 reconnections to fill, and then stay
    # as they are. A leak grows with every 500.
    megabytes = [warm["megabytes"]]
    while len(megabytes) < 2 or megabytes[-1] - megabytes[-2] >= 0.15 * warm["megabytes"]:
        assert len(megabytes) <= 6, f"memory grows by 30 kB or more a reconnection: {megabytes}"
        megabytes.append(reconnect(25)["megabytes"])

    def all_given_back():
        now = usage(daemon)  # two of the files may be those of our own last requests
        return now["threads"] <= warm["threads"] and now["files"] <= warm["files"] + 2

    daemon.wait_until(all_given_back, "the threads and files of old connections to go", timeout=10)
    assert daemon.alerts(type="changepoint") == []


def test_only_a_stopped_picture_is_frozen(start_daemon, cameras, tmp_path):
    stopped, starved, dark = cameras.add(), cameras.add(), cameras.add()
    # So few bits that nearly every frame repeats the one before it exactly.
    starving = "-c:v libx264 -bf 0 -x264-params aud=1 -pix_fmt yuv420p -crf 42 -g 40"
    starved.play(encode(tmp_path / "starved.h264", filmed(scene(0), 160), starving))
    dark.show("covered", frozen=True)
    urls = {"stopped": stopped.url, "starved": starved.url, "dark": dark.url}
    daemon = start_daemon(config(urls, frozen_after=2))
    wait_for_frames(daemon, "stopped", 10)
    stopped.show(0, frozen=True)
    [frozen] = daemon.wait_for_alerts(source="stopped", type="source_frozen")
    assert frozen["still_seconds"] >= 2
    wait_for_frames(daemon, "starved", 50)
    daemon.wait_until(lambda: daemon.sources()["stopped"]["reconnects"] > 0, "a cure to be tried")
    assert daemon.sources()["stopped"]["state"] == "frozen"
    assert "restart the camera" in daemon.sources()["stopped"]["problem"]

    stopped.show(0)
    daemon.wait_for_alerts(source="stopped", type="source_restored")
    assert types(daemon, "stopped") == ["source_frozen", "source_restored"]
    assert daemon.alerts(source="starved") == []
    assert [alert["kind"] for alert in daemon.wait_for_alerts(source="dark")] == ["covered"]
    assert types(daemon, "dark") == ["changepoint"]


class MjpegCamera(http.server.BaseHTTPRequestHandler):
    """Sends the server's `pictures` in turn, ten a second, to those who log in."""

    def do_GET(self):
        login = base64.b64encode(f"viewer:{PASSWORD}".encode()).decode()
        if self.headers["Authorization"] != f"Basic {login}":
            self.send_response(401)
            self.send_header("WWW-Authenticate", 'Basic realm="camera"')
            self.end_headers()
            return
        self.send_response(200)
        self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        self.end_headers()
        try:
            for count in range(10**6):
                jpeg = self.server.pictures[count % len(self.server.pictures)]
                head = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n\r\n"
                self.wfile.write(head.encode() + jpeg + b"\r\n")
                time.sleep(0.1)
        except OSError:
            pass

    def log_message(self, *_):
        pass


@pytest.fixture
def mjpeg(tmp_path):
    def show(number):
        encode(tmp_path / "%d.jpg", filmed(scene(number), 7), "-q:v 3")
        server.pictures = [path.read_bytes() for path in tmp_path.glob("*.jpg")]

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), MjpegCamera) as server:
        server.show, server.url = show, f"http://127.0.0.1:{server.server_port}/video"
        show(0)
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.shutdown()


def test_mjpeg_is_timed_by_its_arrival_and_rtsp_runs_over_udp(start_daemon, cameras, mjpeg):
    camera = cameras.add()
    settings = config({"mjpeg": mjpeg.url}, username="viewer", password=PASSWORD)
    settings["sources"].append({"name": "udp", "url": camera.direct_url, "rtsp_transport": "udp"})
    daemon = start_daemon(settings)
    watch(daemon, "mjpeg", "udp")
    mjpeg.show(1)
    camera.show(1)
    daemon.wait_for_alerts(source="udp", type="changepoint")
    [change] = daemon.wait_for_alerts(source="mjpeg", type="changepoint")
    assert change["frame"] / change["stream_seconds"] < 15  # libav itself would assume 25


def test_any_password_logs_in_and_appears_nowhere(start_daemon, cameras, mjpeg):
    login = ("viewer", PASSWORD)
    basic, digest = (cameras.add(login=login, method=method) for method in ("basic", "digest"))
    other = cameras.add(login=("viewer", "another one"))
    escaped = urllib.parse.quote(PASSWORD, safe="")
    urls = {"basic": basic.url, "digest": digest.url, "web": mjpeg.url, "refused": other.url}
    settings = config(urls, username="viewer", password="${CAMERA_PASSWORD}")
    inline = digest.url.replace("//", f"//viewer:{escaped}@")
    settings["sources"].append({"name": "inline", "url": inline})
    # A tunnel is left to libav's own client, which logs what goes wrong.
    settings["sources"].append({"name": "tunnel", "url": other.url, "rtsp_transport": "http",
                                "username": "viewer", "password": "${CAMERA_PASSWORD}"})
    daemon = start_daemon(settings, "--log-level", "trace", env={"CAMERA_PASSWORD": PASSWORD})
    for name in ("basic", "digest", "web", "inline"):
        wait_for_frames(daemon, name, 1)
    digest.go_down()
    daemon.wait_for_alerts(4, type="source_lost")
    assert "login was refused" in daemon.alerts(source="refused")[0]["reason"]
    daemon.wait_for_log(r"\[rtsp @")

    served = [daemon.get(path) for path in ("/", "/metrics", "/api/v1/sources", "/api/v1/alerts")]
    daemon.stop()
    stored = [path.read_bytes() for path in daemon.state.rglob("*") if path.is_file()]
    everything = b"\n".join([daemon.log().encode(), *served, *stored])
    basic_header = base64.b64encode(":".join(login).encode())
    for form in (b"a#b@c", b"a%23b", b"c%25d", b"c%d:e", basic_header[:20]):
        assert form not in everything
