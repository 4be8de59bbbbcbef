"""The HTTP server: probes, metrics, limits, and who is let in."""
import contextlib
import re
import socket
import subprocess
from urllib.parse import urlencode, urlsplit

import pytest

from daemon_process import ANY_PORT, QUIET, RECORDING, free_port, write_config
from web_client import BEARER, TOKEN, api, connect, event_stream, fetch

ONE_SOURCE = [{"name": "a", "url": QUIET}]


@pytest.fixture
def daemon(start_daemon):
    return start_daemon({"http": ANY_PORT, "sources": ONE_SOURCE})


def test_probes_pass_while_a_camera_is_dead(start_daemon):
    dead = {"name": "dead", "url": f"rtsp://127.0.0.1:{free_port()}/stream"}
    daemon = start_daemon({"http": ANY_PORT, "sources": [dead]})
    daemon.wait_for_state("dead", "lost")
    assert daemon.get("/healthz") == daemon.get("/readyz") == b"ok\n"


def test_metrics_satisfy_promtool_and_count_what_happened(start_daemon):
    name = 'gate "north" \\ é'
    sinks = [{"webhook": {"url": f"http://127.0.0.1:{free_port()}/"}}]
    sources = [{"name": name, "url": RECORDING}]
    daemon = start_daemon({"http": ANY_PORT, "sources": sources, "sinks": sinks})
    daemon.wait_for_state(name, "ended")
    daemon.wait_until(lambda: api(daemon, "status")["sinks"][0]["failures"], "a failed delivery")

    response = fetch(daemon, "/metrics")
    assert response.getheader("Content-Type").startswith("text/plain; version=0.0.4")
    subprocess.run(["promtool", "check", "metrics"], input=response.body, check=True)
    lines = [line for line in response.body.decode().splitlines() if not line.startswith("#")]
    values = {key: float(value) for key, value in (line.rsplit(" ", 1) for line in lines)}
    label = 'source="gate \\"north\\" \\\\ é"'
    expected = {"frames_read_total": 450, "frames_analysed_total": 450, "alerts_total": 1}
    expected |= {"frames_dropped_total": 0, "frames_damaged_total": 0, "reconnects_total": 0}
    for metric, value in {**expected, "lag_seconds": 0}.items():
        assert values[f"topowatch_{metric}{{{label}}}"] == value, metric
    assert values[f'topowatch_source_state{{{label},state="ended"}}'] == 1
    assert values[f'topowatch_source_state{{{label},state="lost"}}'] == 0
    assert [value for key, value in values.items() if "sink_backlog" in key] == [1]


def test_nothing_is_served_without_the_token(start_daemon):
    sources = [{"name": "a", "url": RECORDING}]
    daemon = start_daemon({"http": {**ANY_PORT, "token": TOKEN}, "sources": sources})
    [alert] = daemon.wait_for_alerts(1)
    routes = ["status", "sources", "view?source=a", "snapshot?source=a", "features", "alerts"]
    routes += [f"alerts/{alert['id']}", *alert["pictures"].values(), "events"]
    paths = ["/", "/app/main.js", "/shared/chart.js", "/healthz", "/readyz", "/metrics"]
    wrong = [{}, {"Authorization": f"Bearer {TOKEN}x"}, {"Authorization": "Bearer"}]
    for path in paths + [f"/api/v1/{route}" for route in routes]:
        assert fetch(daemon, path, BEARER, "HEAD").status == 200, path
        for headers in wrong:
            refused = fetch(daemon, path, headers)
            assert refused.status == 401, path
            assert refused.getheader("WWW-Authenticate") == "Bearer"
            assert b'<form class="card"' in refused.body or refused.body.startswith(b'{"error"')
    assert fetch(daemon, "/nothing").status == 401
    assert fetch(daemon, "/metrics?" + urlencode({"token": TOKEN})).status == 401


def test_a_login_and_a_logout_outlive_a_restart_and_tell_no_token(start_daemon):
    http = {"listen": f"127.0.0.1:{free_port()}", "token": TOKEN}
    daemon = start_daemon({"http": http, "sources": ONE_SOURCE})
    refused = fetch(daemon, "/", method="POST", body="token=wrong")
    assert (refused.status, refused.getheader("Set-Cookie")) == (401, None)

    accepted = fetch(daemon, "/", method="POST", body=urlencode({"token": TOKEN}))
    cookie, *attributes = accepted.getheader("Set-Cookie").split("; ")
    assert {"HttpOnly", "SameSite=Lax"} <= set(attributes)
    assert "horse" not in str(accepted.headers) + daemon.log()
    daemon.stop()
    assert fetch(daemon.start(), "/api/v1/sources", {"Cookie": cookie}).status == 200

    assert fetch(daemon, "/logout", {"Cookie": cookie}, "POST").status == 303
    daemon.stop()
    assert fetch(daemon.start(), "/api/v1/sources", {"Cookie": cookie}).status == 401


def test_a_foreign_host_or_origin_is_refused(start_daemon):
    http = {**ANY_PORT, "public_url": "https://Watch.example/site/"}
    daemon = start_daemon({"http": http, "sources": ONE_SOURCE})
    hosts = {"localhost:9": 200, "[::1]:9": 200, "watch.example": 200, "other.example": 403}
    hosts |= {"127.0.0.1.other.example": 403, "localhost.other.example:8765": 403}
    origins = {daemon.url: 200, "https://watch.example": 200, "http://watch.example": 403}
    origins |= {"null": 403, "http://127.0.0.1:9": 403, "https://other.example": 403}
    for header, cases in (("Host", hosts), ("Origin", origins)):
        for value, status in cases.items():
            assert fetch(daemon, "/api/v1/sources", {header: value}).status == status, value


def test_no_path_leaves_the_picture_folder(daemon):
    (daemon.state / "pictures").mkdir(exist_ok=True)
    for name in ("pictures/inside.jpg", "outside.jpg"):
        (daemon.state / name).write_text("bytes")
    assert daemon.get("/api/v1/pictures/inside.jpg") == b"bytes"
    for path in ("../outside.jpg", "..%2Foutside.jpg", "%2e%2e/outside.jpg", "../alerts.jsonl"):
        assert fetch(daemon, f"/api/v1/pictures/{path}").status == 404, path
    assert fetch(daemon, "/../analysis/report.js").status == 404


def test_the_page_has_a_policy_and_can_be_revalidated(daemon):
    page = fetch(daemon, "/")
    policy = page.getheader("Content-Security-Policy")
    assert "default-src 'none'" in policy and "unsafe" not in policy
    assert not re.search(rb"https?://", page.body)
    assert fetch(daemon, "/", {"If-None-Match": page.getheader("ETag")}).status == 304


def test_bad_requests_are_told_why_and_harm_no_one(daemon):
    assert fetch(daemon, "/", {"X-Long": "x" * 40_000}).status == 431
    assert fetch(daemon, "/", method="POST", body="x" * 100_000).status == 413
    assert fetch(daemon, "/healthz", method="DELETE").status == 405
    with socket.create_connection(("127.0.0.1", urlsplit(daemon.url).port), 60) as client:
        client.sendall(b"\x16\x03\x01 a browser that expected TLS\r\n\r\n")
        assert client.recv(12) == b"HTTP/1.1 400"
    with contextlib.closing(connect(daemon)) as kept:
        for method, body in (("GET", b"ok\n"), ("HEAD", b""), ("GET", b"ok\n")):
            kept.request(method, "/healthz")
            assert kept.getresponse().read() == body


def test_idle_clients_keep_out_no_probe_and_delay_no_stop(daemon):
    address = ("127.0.0.1", urlsplit(daemon.url).port)
    with contextlib.ExitStack() as clients:
        next(clients.enter_context(event_stream(daemon)))
        idle = [clients.enter_context(socket.create_connection(address, 60)) for _ in range(300)]
        assert daemon.get("/healthz") == b"ok\n"
        assert idle[0].recv(1) == b""
        assert daemon.stop() < 9  # no deadline was waited for


def test_a_port_in_use_is_named(daemon, topowatch, tmp_path):
    taken = urlsplit(daemon.url)
    config = write_config(tmp_path / "b", {"http": {"listen": taken.netloc}, "sources": ONE_SOURCE})
    message = topowatch("run", "--config", config, status=1).stderr
    assert str(taken.port) in message and "http.listen" in message
