"""Cameras that each bend RTSP in one way, or insist on one of its rarer rules."""
import contextlib
import dataclasses
import hashlib
import itertools
import re
import socket
import struct
import threading
import time

from daemon_process import wait_until
from footage import encode, filmed, scene
from test_camera_kinds import LOGIN, RtspListener, nal_units, run, wait_for_frames

VIDEO = "m=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\na=control:video\r\n"
AUDIO = "m=audio 0 RTP/AVP 0\r\na=control:audio\r\n"
SDP = "v=0\r\n" + VIDEO
METHODS = ("OPTIONS", "DESCRIBE", "SETUP", "PLAY", "GET_PARAMETER")
SESSION_SECONDS = 2


def interleaved(channel, packet):
    return struct.pack(">cBH", b"$", channel, len(packet)) + packet


def rtp(kind, serial, frame, payload):
    return struct.pack(">BBHII", 0x80, kind, serial, 9000 * (frame + 1), 1) + payload


@dataclasses.dataclass
class Quirk:
    """In its texts, {host} stands for the camera's scheme, address and port."""
    path: str = "/live"  # /old is redirected to it
    sdp: str = SDP
    base: str = ""  # Content-Base
    track: str = "{host}/live/video"  # SETUP must name it
    whole: str = "{host}/live"  # PLAY must name it
    guarded: tuple = ()  # the methods that need a login
    nonce_uses: int = 1000
    keep_alive: str = "GET_PARAMETER"  # no other method prolongs the session
    edit: tuple = ("^", "")  # a pattern in the heads of its answers, and what replaces it
    channel: int = 0
    filler: bytes = b""  # follows each frame
    packet_bytes: int = 1400
    sends_early: bool = False  # before it answers PLAY
    reader: str = "topowatch"  # the User-Agent that plays, since libav's would hide a fault of ours


QUIRKS = {
    "plain": Quirk(),
    "redirect": Quirk(path="/old", reader="Lavf"),
    "no-path": Quirk(path="", track="{host}/video", whole="{host}"),
    "query": Quirk(path="/live?a=1", track="{host}/live?a=1/video", whole="{host}/live?a=1"),
    "base": Quirk(base="{host}/b/", track="{host}/b/video", whole="{host}/b/"),
    "absolute-track": Quirk(sdp=SDP.replace(":video", ":{host}/t"), track="{host}/t"),
    "absolute-whole": Quirk(sdp="v=0\r\na=control:{host}/w\r\n" + VIDEO, base="{host}/b/",
                            track="{host}/w/video", whole="{host}/w"),
    "no-control": Quirk(sdp=SDP.replace("a=control:video\r\n", ""), track="{host}/live"),
    "video-line-first": Quirk(sdp=VIDEO, reader="Lavf"),
    "audio-first": Quirk(sdp="v=0\r\na=control:*\r\n" + AUDIO + VIDEO),
    "two-videos": Quirk(sdp=SDP + VIDEO.replace(":video", ":video2")),
    "sdp-ends-in-nul": Quirk(sdp=SDP + "\0"),
    "jpeg": Quirk(sdp="v=0\r\nm=video 0 RTP/AVP 26\r\na=control:video\r\n"),
    "line-feeds": Quirk(sdp=SDP.replace("\r", ""), edit=("\r", "")),
    "upper-case": Quirk(edit=(r"(?m)^[\w-]+:", lambda name: name[0].upper())),
    "no-cseq": Quirk(edit=(r"CSeq.*\n", "")),
    "no-get-parameter": Quirk(edit=(", GET_PARAMETER", ""), keep_alive="OPTIONS"),
    "silent-to-keep-alives": Quirk(edit=(r"(?s)^.*Method: GET_PARAMETER.*", "")),
    "login": Quirk(guarded=METHODS),
    "login-at-setup": Quirk(guarded=METHODS[2:]),
    "login-at-play": Quirk(guarded=METHODS[3:]),
    "expiring-nonces": Quirk(guarded=METHODS, nonce_uses=2),
    "sha-256-in-name-only": Quirk(guarded=METHODS, edit=(
        "WWW-A", 'WWW-Authenticate: Digest realm="cam", nonce="n", algorithm=SHA-256\r\nWWW-A')),
    "capital-timeout": Quirk(edit=("timeout", "Timeout")),
    "two-public-lines": Quirk(edit=(", GET_P", "\r\nPublic: GET_P")),
    "no-blank-line": Quirk(edit=(r"(Method: GET_PARAMETER\r\n.*\n)\r\n", r"\1")),
    "other-channels": Quirk(channel=4),
    "sends-early": Quirk(sends_early=True),
    "huge-packets": Quirk(packet_bytes=60000),
    "reports": Quirk(filler=interleaved(1, struct.pack(">BBHI20x", 0x80, 200, 6, 1))),
    "unasked-audio": Quirk(filler=interleaved(2, rtp(0, 7, 7, bytes(160)))),
    "empty-packets": Quirk(filler=interleaved(0, b"")),
    "stray-bytes": Quirk(filler=b"\0\xffStray\r\n\r\n"),
    "asks-back": Quirk(filler=b"OPTIONS * RTSP/1.0\r\nCSeq: 1\r\n\r\n"),
}


class QuirkyCamera(RtspListener):
    """Ends a session that is not kept alive. `agreed` has each granted method's User-Agent."""

    def __init__(self, quirk, frames):
        self.quirk, self.frames, self.agreed, self.logins = quirk, frames, {}, 0
        self.sending, self.heard_at = threading.Lock(), 0
        super().__init__()

    def send(self, client, data):
        with self.sending:
            client.sendall(data)

    def serve(self, client):
        with client, client.makefile() as lines, contextlib.suppress(OSError):
            while request := "".join(itertools.takewhile(str.strip, lines)):
                if not request.startswith("RTSP/"):
                    headers = dict(re.findall(r"\n([\w-]+): (.*)", request))
                    self.attend(client, *request.split()[:2], headers)

    def attend(self, client, method, url, headers):
        head, body = self.answer(method, url, headers)
        if agreed := head.startswith("200"):
            self.agreed[method] = headers.get("User-Agent")
        if agreed and method in ("PLAY", self.quirk.keep_alive):
            self.heard_at = time.monotonic()
        player = threading.Thread(target=self.play, args=(client,), daemon=True)
        plays = agreed and method == "PLAY"
        if plays and self.quirk.sends_early:
            player.start()
            time.sleep(0.2)
        head = (f"RTSP/1.0 {head}\r\nCSeq: {headers['CSeq']}\r\nMethod: {method}\r\n"
                f"Content-Length: {len(body)}\r\n\r\n")
        with contextlib.suppress(OSError):  # a client that has left may have sent TEARDOWN first
            self.send(client, (re.sub(*self.quirk.edit, head) + body).encode())
        if plays and not self.quirk.sends_early:
            player.start()

    def answer(self, method, url, headers):
        quirk, host = self.quirk, self.host
        if method in quirk.guarded and not self.admits(method, headers.get("Authorization", "")):
            stale = ", stale=true" * ("Authorization" in headers)
            return ('401 Unauthorized\r\nWWW-Authenticate: Digest realm="cam", '
                    f'nonce="{self.nonce()}"{stale}'), ""
        if method == "OPTIONS":
            return "200 OK\r\nPublic: " + ", ".join(METHODS), ""
        if method == "DESCRIBE" and url.endswith("/old"):
            return f"302 Moved\r\nLocation: {host}/live", ""
        if method == "DESCRIBE":
            base = quirk.base and "\r\nContent-Base: " + quirk.base.format(host=host)
            return "200 OK" + base, quirk.sdp.format(host=host)
        named = (quirk.track if method == "SETUP" else quirk.whole).format(host=host)
        if url not in (named, f"{host}/live/video2"):
            return "404 Not Found", ""
        if method == "SETUP":
            first = quirk.channel + 2 * url.endswith("video2")
            return (f"200 OK\r\nSession: a1;timeout={SESSION_SECONDS}\r\n"
                    f"Transport: RTP/AVP/TCP;unicast;interleaved={first}-{first + 1}"), ""
        return "200 OK" if headers.get("Session") == "a1" else "454 Session Not Found", ""

    def nonce(self):
        return f"n{self.logins // self.quirk.nonce_uses}"

    def admits(self, method, login):
        def digest(*parts):
            return hashlib.md5(":".join(parts).encode()).hexdigest()

        fields = dict(re.findall(r'(\w+)="(.*?)"', login))
        secret = digest("viewer", "cam", LOGIN["password"])
        request = digest(method, fields.get("uri", ""))
        right = fields.get("response") == digest(secret, self.nonce(), request)
        self.logins += right
        return right

    def payloads(self, frame):
        """Of RTP: a JPEG's scan as it is, and H.264's units in fragments where they are long."""
        if isinstance(frame, bytes):
            yield bytes([0, 0, 0, 0, 1, 50, 160 // 8, 120 // 8]) + frame.split(b"\xff\xda")[1][12:]
            return
        size = self.quirk.packet_bytes
        for unit in frame:
            unit = unit.ljust(size // 3 * 2, b"\0")  # a decoder ignores the padding
            for at in range(1, len(unit), size):
                ends = 0x80 * (at == 1) | 0x40 * (at + size >= len(unit))
                fragment = bytes([unit[0] & 0xE0 | 28, ends | unit[0] & 31])
                yield (unit[:1] if ends == 0xC0 else fragment) + unit[at:at + size]

    def play(self, client):
        kind, serial = int(re.search(r"video 0 \S+ (\d+)", self.quirk.sdp)[1]), itertools.count()
        with contextlib.suppress(OSError):
            for count, frame in enumerate(itertools.cycle(self.frames)):
                if time.monotonic() - self.heard_at > SESSION_SECONDS:
                    return client.shutdown(socket.SHUT_RDWR)
                payloads = list(self.payloads(frame))
                packets = [rtp(kind | 0x80 * (one is payloads[-1]), next(serial), count, one)
                           for one in payloads]
                self.send(client, b"".join(interleaved(self.quirk.channel, one) for one in packets)
                          + self.quirk.filler)
                time.sleep(0.1)


def jpegs(folder):
    encode(folder / "%d.jpg", filmed(scene(0), 7), "-pix_fmt yuvj420p -huffman default")
    return [path.read_bytes() for path in folder.glob("*.jpg")]


def test_quirky_cameras_are_read_without_a_break_and_told_goodbye(start_daemon, closing, tmp_path):
    h264, jpeg = nal_units(tmp_path, 0), jpegs(tmp_path)
    cameras = {name: closing(QuirkyCamera(quirk, jpeg if name == "jpeg" else h264))
               for name, quirk in QUIRKS.items()}
    mute = closing(QuirkyCamera(Quirk(edit=(r"(?s)^.*Method: PLAY.*", "")), frames=[]))
    everyone = cameras | {"still-connecting": mute}
    daemon = run(start_daemon, {name: {"url": one.host + one.quirk.path, "timeout": 60, **LOGIN}
                                for name, one in everyone.items()})
    for name in cameras:
        wait_for_frames(daemon, name, 25 * SESSION_SECONDS)
    assert [name for name, source in daemon.sources().items()
            if source["reconnects"] or source["frames_damaged"]] == []
    assert [name for name, one in cameras.items()
            if not one.agreed["PLAY"].startswith(one.quirk.reader)] == []
    assert daemon.alerts() == []

    def left_open():
        return [name for name, one in everyone.items() if "TEARDOWN" not in one.agreed]

    daemon.stop()
    wait_until(lambda: not left_open(), lambda: f"a TEARDOWN at {left_open()}", timeout=5)
