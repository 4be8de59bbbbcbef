"""Cameras as they are: odd protocols, odd clocks, proxies, certificates and upload folders."""
import contextlib
import hashlib
import http.server
import itertools
import os
import re
import socket
import ssl
import struct
import subprocess
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from daemon_process import ANY_PORT, write_config
from footage import CAMERA_CODEC, encode, ffmpeg, filmed, scene

LOGIN = {"username": "viewer", "password": "made-up:word"}
PART = b"--frame\r\nContent-Type: image/jpeg\r\n\r\n%s\r\n"
MULTIPART = "multipart/x-mixed-replace; boundary=frame"


@pytest.fixture(scope="module")
def views(tmp_path_factory):
    """Seven takes of the scene and of the covered lens, in several forms."""
    def takes(number, form):
        folder = tmp_path_factory.mktemp("views")
        encode(folder / f"%d.{form}", filmed(scene(number), 7), "-q:v 3")
        return [path.read_bytes() for path in folder.iterdir()]

    return {(number, form): takes(number, form)
            for number in (0, "covered") for form in ("jpg", "png")}


def logged_in(header, method, algorithm="sha256"):
    """Whether it is the right answer to CHALLENGE, or to one like it."""
    fields = {key: quoted or plain
              for key, quoted, plain in re.findall(r'(\w+)=(?:"(.*?)"|([^,]*))', header or "")}

    def digest(*parts):
        return hashlib.new(algorithm, ":".join(parts).encode()).hexdigest()

    return "cnonce" in fields and fields["response"] == digest(
        digest("viewer", "cam", LOGIN["password"]), "n0nce", fields["nc"], fields["cnonce"], "auth",
        digest(method, fields["uri"]))


CHALLENGE = 'Digest realm="cam", nonce="n0nce", qop="auth", algorithm=SHA-256'
ODD_CHALLENGES = {"lower-case": CHALLENGE.replace("SHA-256", "md5"),
                  "shared": 'Basic realm="cam", ' + CHALLENGE.replace("SHA-256", "MD5")}


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        with contextlib.suppress(OSError):
            self.server.routes[self.path.rpartition("/")[2]](self)

    def do_CONNECT(self):
        self.server.requests.append(self.path)
        self.send_response(200)
        self.end_headers()
        self.server.routes[self.path](self.connection)

    def answer(self, kind, body=None, status=200, **headers):
        self.send_response(status)
        length = {} if body is None else {"Content-Length": len(body)}
        for name, value in {"Content-Type": kind, **length, **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body or b"")

    def log_message(self, *_):
        pass


@pytest.fixture
def web(closing):
    """web(routes) serves each route's function under its name."""
    def start(routes, identity=None):
        server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        server.routes, server.requests, server.handle_error = routes, [], lambda *_: None
        if identity:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(identity.cert, identity.key)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        server.url = f"http{'s' if identity else ''}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        closing(SimpleNamespace(close=lambda: (server.shutdown(), server.server_close())))
        return server

    return start


def run(start_daemon, sources, **options):
    listed = [{"name": name, **source} for name, source in sources.items()]
    return start_daemon({"http": ANY_PORT, "sources": listed}, **options)


def wait_for_frames(daemon, name, count):
    daemon.wait_until(lambda: daemon.sources()[name]["frames_read"] >= count, f"{name}'s frames")


def test_snapshots_and_bent_mjpeg_are_watched(start_daemon, web, views):
    lens, turns = SimpleNamespace(shows=0), {}

    def picture(request, form="jpg"):
        return views[lens.shows, form][next(turns.setdefault(request.path, itertools.count())) % 7]

    def stream(part, change=lambda jpeg: jpeg, **headers):
        def serve(request):
            request.answer(MULTIPART, **headers)
            while True:
                request.wfile.write(part % change(picture(request)))
                time.sleep(0.1)
        return serve

    def with_thumbnail(jpeg):
        small = b"\xff\xd8\xff\xdb\0\2\xff\xd9"
        return jpeg[:2] + b"\xff\xef" + struct.pack(">H", 2 + len(small)) + small + jpeg[2:]

    def guarded(request):
        if logged_in(request.headers["Authorization"], "GET"):
            return request.answer("image/jpeg", picture(request))
        request.answer("text/plain", b"", 401, **{"WWW-Authenticate": CHALLENGE})

    def unreliable(request):
        jpeg, turn = picture(request), len([one for one in server.requests if one == request.path])
        request.answer("image/jpeg", jpeg[:-99] if turn % 5 == 2 else jpeg,
                       503 if turn % 5 == 4 else 200)

    def brief(request):
        time.sleep(0.1)
        request.answer(MULTIPART, b"".join(PART % picture(request) for _ in range(2)))

    routes = {
        "jpeg": lambda request: request.answer("image/jpeg", picture(request)),
        "png": lambda request: request.answer("image/png", picture(request, "png")),
        "sha256": guarded,
        "unreliable": unreliable,
        "brief": brief,
        "no-headers": stream(b"%s"),
        "wrong-length": stream(b"--other\nContent-length: 7\n\n%s"),
        "no-end-mark": stream(PART, lambda jpeg: jpeg[:-2]),
        "thumbnail": stream(PART, with_thumbnail),
        "made-up-length": stream(PART, **{"Content-Length": 2**31 - 1}),
    }
    server = web(routes)
    daemon = run(start_daemon, {name: {"url": f"{server.url}/{name}", "every": 0.1, **LOGIN}
                                for name in routes})
    for name in routes:
        daemon.wait_for_state(name, "watching")
    lens.shows = "covered"
    for name in routes:
        daemon.wait_for_alerts(source=name, type="changepoint", kind="covered")
    assert {alert["type"] for alert in daemon.alerts()} == {"changepoint"}
    assert {source["frames_damaged"] for source in daemon.sources().values()} == {0}


def test_snapshots_share_threads_and_a_slow_one_holds_up_no_other(start_daemon, web, views):
    turns, state = itertools.count(), SimpleNamespace(fails=False)

    def good(request):
        request.answer("image/jpeg", views[0, "jpg"][next(turns) % 7])

    def errs(request):
        request.answer("text/plain", b"", 404) if state.fails else good(request)

    server = web({"good": good, "errs": errs,
                  "hangs": lambda request: time.sleep(60) if state.fails else good(request)})
    server.socket.listen(100)
    usual = {"url": f"{server.url}/good", "every": 0.5, "timeout": 60}
    sources = {f"c{number}": usual for number in range(40)}
    sources |= {name: {"url": f"{server.url}/{name}", "every": 0.2, "timeout": 2}
                for name in ("hangs", "errs")}
    daemon = run(start_daemon, sources)
    for name in sources:
        wait_for_frames(daemon, name, 3)
    assert len(os.listdir(f"/proc/{daemon.process.pid}/task")) < 20 + os.cpu_count()
    earlier, state.fails = len(daemon.alerts()), True
    for name, cause in (("hangs", "timed out"), ("errs", "404")):
        daemon.wait_until(lambda: any(one["source"] == name and cause in one.get("reason", "")
                                      for one in daemon.alerts()[earlier:]), cause)
    wait_for_frames(daemon, "c0", daemon.sources()["c0"]["frames_read"] + 2)
    state.fails = False
    for name in ("hangs", "errs"):
        wait_for_frames(daemon, name, daemon.sources()[name]["frames_read"] + 2)
    assert {one["source"] for one in daemon.alerts()} == {"hangs", "errs"}
    daemon.stop()


def test_a_stream_with_a_length_is_tried_again(start_daemon, web, tmp_path):
    clip = encode(tmp_path / "a.h264", filmed(scene(0), 10), CAMERA_CODEC).read_bytes()
    server = web({"live": lambda request: request.answer("video/h264", clip)})
    daemon = run(start_daemon, {"a": {"url": f"{server.url}/live"}})
    daemon.wait_until(lambda: daemon.sources()["a"]["reconnects"] >= 2, "reconnections")


def test_long_segments_and_slow_streams_are_no_outage(start_daemon, web, views, tmp_path):
    """At a time-out of 1 s, these 4 s are what 10 s and more are at the default."""
    whole = encode(tmp_path / "whole.ts", filmed(scene(0), 400), "-c:v libx264 -preset ultrafast "
                   "-pix_fmt yuv420p -g 20 -sc_threshold 0")
    ffmpeg("-i", whole, "-c copy -f segment -segment_time 4", tmp_path / "%d.ts")
    began = []

    def playlist(request):
        began.append(time.monotonic())
        first = min(int((began[-1] - began[0]) / 4), 7)
        lines = ["#EXTM3U", "#EXT-X-TARGETDURATION:4", f"#EXT-X-MEDIA-SEQUENCE:{first}"]
        lines += [f"#EXTINF:4,\n{number}.ts" for number in range(first, first + 3)]
        request.answer("application/vnd.apple.mpegurl", "\n".join([*lines, ""]).encode())

    def slow(request):
        request.answer(MULTIPART)
        for jpeg in itertools.cycle(views[0, "jpg"]):
            request.wfile.write(PART % jpeg)
            time.sleep(1.6)

    routes = {path.name: lambda request, path=path: request.answer("video/mp2t", path.read_bytes())
              for path in tmp_path.glob("*.ts")}
    server = web({"a.m3u8": playlist, "slow": slow, **routes})
    daemon = run(start_daemon, {name: {"url": f"{server.url}/{name}", "timeout": 1}
                                for name in ("a.m3u8", "slow")})
    wait_for_frames(daemon, "a.m3u8", 170)
    wait_for_frames(daemon, "slow", 5)
    assert daemon.alerts(source="a.m3u8") == []
    assert len(daemon.alerts(source="slow")) <= 2  # until its pace is known


def test_only_its_own_proxy_sees_a_camera(start_daemon, web, views, tmp_path):
    segment = encode(tmp_path / "a.ts", filmed(scene(0), 10)).read_bytes()
    routes = {"jpeg": lambda request: request.answer("image/jpeg", views[0, "jpg"][0]),
              "a.ts": lambda request: request.answer("video/mp2t", segment),
              "a.m3u8": lambda request: request.answer(
                  "text/plain", b"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\na.ts\n"
                  b"#EXT-X-ENDLIST\n")}
    direct, behind, proxy, for_webhooks = (web(routes) for _ in range(4))
    sources = {name: {"url": f"{direct.url}/{name}"} for name in ("jpeg", "a.m3u8")}
    sources |= {f"own-{name}": {"url": f"{behind.url}/{name}", "proxy": proxy.url}
                for name in ("jpeg", "a.m3u8")}
    env = dict.fromkeys(["http_proxy", "https_proxy", "ALL_PROXY"], for_webhooks.url)
    daemon = run(start_daemon, sources, env=env | {"no_proxy": "", "NO_PROXY": ""})
    for name in sources:
        wait_for_frames(daemon, name, 1)
    assert for_webhooks.requests == behind.requests == []
    assert f"{behind.url}/a.ts" in proxy.requests


def test_a_certificate_is_verified_when_asked(topowatch, web, views, certificates, tmp_path):
    routes = {"jpeg": lambda request: request.answer("image/jpeg", views[0, "jpg"][0])}
    right, misnamed = certificates.server, certificates.misnamed
    cases = {"unasked": (misnamed, False), "trusted": (right, {"ca_file": right.cert}),
             "unknown": (right, True), "misnamed": (misnamed, {"ca_file": misnamed.cert})}
    sources = [{"name": name, "url": web(routes, identity).url + "/jpeg", "tls": tls}
               for name, (identity, tls) in cases.items()]
    config = write_config(tmp_path, {"sources": sources})
    done = topowatch("check", "--config", config, "--connect", status=1)
    assert re.findall(r"ok +source (\w+)", done.stdout) == ["unasked", "trusted"]
    assert done.stdout.count("certificate is not trusted") == 2
    assert "source unasked: the certificate is not verified" in done.stderr


class RtspListener:
    """Listens on loopback, and calls its subclass's serve(client) on a thread for each client."""

    def __init__(self):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.host = f"rtsp://127.0.0.1:{self.listener.getsockname()[1]}"
        threading.Thread(target=self.accept, daemon=True).start()

    def close(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()

    def accept(self):
        with contextlib.suppress(OSError):
            while client := self.listener.accept()[0]:
                threading.Thread(target=self.serve, args=(client,), daemon=True).start()


class RtspCamera(RtspListener):
    """Demands SHA-256 Digest, and stamps frame n with clock(n) seconds. A frame is one packet.

    With a `refusal` it asks for no login, answers so when asked for TCP, and sends over UDP.
    """

    def __init__(self, frames, clock=lambda n: n / 10, refusal=None, md5_challenge=None):
        self.challenge, self.hash = md5_challenge or CHALLENGE, "md5" if md5_challenge else "sha256"
        self.frames, self.clock, self.refusal, self.wrong_logins = frames, clock, refusal, 0
        super().__init__()
        self.url = self.host + "/live"

    def serve(self, client):
        udp = socket.socket(type=socket.SOCK_DGRAM)
        with client, udp, contextlib.suppress(OSError):
            while request := client.recv(4096).decode():
                method = request.split()[0]
                headers = dict(re.findall(r"\n([\w-]+): ([^\r]*)", request))
                head, body = "200 OK\r\nSession: 1", ""
                if not (self.refusal or logged_in(headers.get("Authorization"), method, self.hash)):
                    self.wrong_logins += "Authorization" in headers
                    head = f"401 Unauthorized\r\nWWW-Authenticate: {self.challenge}"
                elif method == "DESCRIBE":
                    body = "v=0\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\n"
                elif method == "SETUP":
                    head += f"\r\nTransport: {headers['Transport']}"
                    if port := re.search(r"client_port=(\d+)", head):
                        udp.connect(("127.0.0.1", int(port[1])))
                    elif self.refusal:
                        head = self.refusal
                if head == "hang up":
                    return
                client.sendall(f"RTSP/1.0 {head}\r\nCSeq: {headers['CSeq']}\r\n"
                               f"Content-Length: {len(body)}\r\n\r\n{body}".encode())
                if method == "PLAY" and head.startswith("200"):
                    self.play(udp.send if self.refusal else lambda packet: client.sendall(
                        b"$\0" + struct.pack(">H", len(packet)) + packet))

    def play(self, send):
        began, frames = time.monotonic(), self.frames
        for count in itertools.count():
            frames = self.frames if count % 10 == 0 else frames
            units = b"".join(struct.pack(">H", len(unit)) + unit for unit in frames[count % 30])
            ticks = int(1e6 + 90000 * self.clock(count)) % 2**32
            send(struct.pack(">BBHIIB", 0x80, 0xE0, count % 2**16, ticks, 1, 24) + units)
            time.sleep(max(0, began + count / 10 - time.monotonic()))


def nal_units(folder, number):
    """Those of each of 30 frames."""
    clip = encode(folder / "a.h264", filmed(scene(number), 30),
                  f"{CAMERA_CODEC} -crf 24 -g 10 -sc_threshold 0").read_bytes()
    return [re.split(b"\0?\0\0\1", frame)[1:] for frame in clip.split(b"\0\0\0\1\x09")[1:]]


def test_rtsp_goes_over_udp_however_tcp_is_refused_and_through_its_proxy(
        start_daemon, closing, web, tmp_path):
    view = nal_units(tmp_path, 0)
    refusals = ["hang up", "461 Unsupported Transport",
                "400 Bad Request", "500 Internal Server Error",
                "200 OK\r\nSession: 1\r\nTransport: RTP/AVP;unicast;client_port=2-3"]
    sources = {refusal[:3]: {"url": closing(RtspCamera(view, refusal=refusal)).url}
               for refusal in refusals}
    behind = closing(RtspCamera(view))
    proxy = web({behind.url.split("/")[2]: behind.serve})
    sources["tunnel"] = {"url": behind.url, "proxy": proxy.url, **LOGIN}
    daemon = run(start_daemon, sources)
    for name in sources:
        wait_for_frames(daemon, name, 5)
    assert daemon.alerts() == [] and len(proxy.requests) == 1


def test_bad_clocks_and_sha256_logins(start_daemon, closing, tmp_path):
    clocks = {"stuck": lambda n: 0, "slow": lambda n: n / 900, "fast": lambda n: n * 1.11,
              "stray": lambda n: n / 10 + 15 * (n % 20 == 7), "typo": lambda n: n / 10}
    view, covered = nal_units(tmp_path, 0), nal_units(tmp_path, "covered")
    camera = {name: closing(RtspCamera(view, clock)) for name, clock in clocks.items()}
    sources = {name: {"url": camera[name].url, **LOGIN} for name in clocks}
    sources["typo"]["password"] = "made-up-typo"
    daemon = run(start_daemon, sources)
    names = list(clocks)[:-1]
    for name in names:
        daemon.wait_for_state(name, "watching")
    for name in names:
        camera[name].frames = covered
    for name in names:
        [alert] = daemon.wait_for_alerts(source=name)
        assert alert["kind"] == "covered"
        assert alert["detected_frame"] - alert["frame"] >= 20  # the hold is 35 frames
    assert "login was refused" in daemon.alerts(source="typo")[0]["reason"]
    assert camera["typo"].wrong_logins <= 2


@pytest.mark.parametrize("challenge", ODD_CHALLENGES.values(), ids=ODD_CHALLENGES)
def test_an_odd_digest_is_met_and_never_with_basic(topowatch, closing, web, tmp_path, challenge):
    video = encode(tmp_path / "a.mp4", filmed(scene(0), 60, noise=20))  # its index is at its end
    segment, wrong_logins = ffmpeg("-i", video, "-c copy -f mpegts -"), []
    playlist = b"#EXTM3U\n#EXT-X-TARGETDURATION:6\n#EXTINF:6,\n%s\n#EXT-X-ENDLIST\n"

    def guarded(body):
        def serve(request):
            login = request.headers["Authorization"]
            if not logged_in(login, "GET", "md5"):
                wrong_logins.extend([login] if login else [])
                return request.answer("text/plain", b"", 401, **{"WWW-Authenticate": challenge})
            first = int(re.search(r"\d+", request.headers["Range"])[0])
            request.answer("video/any", body[first:], 206,
                           **{"Content-Range": f"bytes {first}-{len(body) - 1}/{len(body)}"})
        return serve

    elsewhere = web({"a.ts": guarded(segment)})
    server = web({"a.ts": guarded(segment), "a.mp4": guarded(video.read_bytes()),
                  "a.m3u8": guarded(playlist % b"a.ts"),
                  "b.m3u8": guarded(playlist % f"{elsewhere.url}/a.ts".encode())})
    camera = closing(RtspCamera(nal_units(tmp_path, 0), md5_challenge=challenge))
    urls = {"rtsp": camera.url, "file": f"{server.url}/a.mp4", "hls": f"{server.url}/a.m3u8",
            "foreign": f"{server.url}/b.m3u8"}
    sources = [{"name": name, "url": url, **LOGIN} for name, url in urls.items()]
    config = write_config(tmp_path, {"sources": sources})
    done = topowatch("check", "--config", config, "--connect", status=1)
    assert re.findall(r"ok +source (\w+)", done.stdout) == ["rtsp", "file", "hls"], done.stdout
    assert camera.wrong_logins == 0 and wrong_logins == []


def test_a_usb_camera_keeps_the_format_and_rate_that_it_was_set_to(topowatch, views, tmp_path):
    driver, picture = tmp_path / "usb_camera.so", tmp_path / "picture.jpg"
    source = Path(__file__).with_name("usb_camera.c")
    subprocess.run(["gcc", "-shared", "-fPIC", "-o", driver, source], check=True)
    picture.write_bytes(views[0, "jpg"][0])
    config = write_config(tmp_path, {"sources": [{"name": "usb", "url": "/dev/video-made-up"}]})
    env = {"LD_PRELOAD": str(driver), "PICTURE": str(picture),
           "ASAN_OPTIONS": "verify_asan_link_order=0"}
    done = topowatch("check", "--config", config, "--connect", env=os.environ | env)
    assert "mjpeg, 160 x 120" in done.stdout and "streaming MJPG at 15" in done.stderr


def test_uploads_are_read_wherever_they_go_and_missed_when_they_stop(start_daemon, views, tmp_path):
    names = {"dated": "2026/12/{0}/a.jpg", "one-name": "current.jpg", "late": "{0}.jpg",
             "with-copy": "{0}.jpg"}
    for name in names.keys() - {"late"}:
        (tmp_path / name).mkdir()
    daemon = run(start_daemon, {name: {"url": str(tmp_path / name), "watch": True, "timeout": 0.5}
                                for name in names})
    assert "no such file or folder" in daemon.wait_for_alerts(source="late")[0]["reason"]
    for count, jpeg in enumerate(views[0, "jpg"][:5], 1):
        paths = [f"{name}/{pattern.format(count)}" for name, pattern in names.items()]
        for path in [*paths, f"with-copy/thumbnails/{count}.jpg"]:
            (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / path).write_bytes(jpeg)
        for name in names:
            wait_for_frames(daemon, name, count)
    for name in names:
        daemon.wait_until(
            lambda: "no new picture" in (daemon.sources()[name]["problem"] or ""), name)
        assert daemon.alerts(source=name)[-1]["type"] == "source_lost"
        assert daemon.sources()[name]["frames_read"] == 5


def test_the_unit_loads_the_driver_before_it_restricts_devices():
    unit = (Path(__file__).resolve().parents[2] / "systemd/topowatch.service").read_text()
    for key in "Wants", "After":
        assert re.search(rf"(?m)^{key}=.*modprobe@videodev\.service", unit)
