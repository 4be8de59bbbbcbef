"""Serves hundreds of cameras for a few percent of a core: H.264 and H.265 over RTSP, and MJPEG over
HTTP. The tests' GStreamer server would take a fifth of the machine that is being measured."""
import asyncio
import contextlib
import itertools
import os
import random
import re
import struct
import threading
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path

FPS = 25
TICKS_PER_FRAME = 90000 // FPS
PAYLOAD_BYTES = 1400
DELIMITERS = {".h264": b"\x09", ".h265": b"\x46"}
DESCRIPTION = (
    "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=camera\r\nt=0 0\r\nm=video 0 RTP/AVP 96\r\n"
    "a=rtpmap:96 {}/90000\r\na=control:video\r\n"
)
MULTIPART = b"HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace; boundary=frame\r\n\r\n"
PART = b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%b\r\n"
INTERLEAVED_RTP = struct.Struct(">cBHBBHII")


def payloads(unit: bytes, suffix: str) -> list[bytes]:
    """A NAL unit, in the fragments of RFC 6184 or RFC 7798 if it is long."""
    if len(unit) <= PAYLOAD_BYTES:
        return [unit]
    if suffix == ".h264":
        head, kind, body = bytes([unit[0] & 0xE0 | 28]), unit[0] & 0x1F, unit[1:]
    else:
        head, kind, body = bytes([49 << 1, unit[1]]), unit[0] >> 1, unit[2:]
    starts = range(0, len(body), PAYLOAD_BYTES)
    flags = [(at == 0) << 7 | (at == starts[-1]) << 6 | kind for at in starts]
    return [head + bytes([flag]) + body[at:at + PAYLOAD_BYTES] for flag, at in zip(flags, starts)]


@cache
def frames_of(clip: Path) -> list[list[bytes]]:
    """Each frame's payloads. H.264 and H.265 must lead each frame with a delimiter."""
    data = clip.read_bytes()
    if clip.suffix == ".mjpeg":
        return [[PART % (len(one), one)] for one in re.split(b"(?<=\xff\xd9)(?=\xff\xd8)", data)]
    frames: list[list[bytes]] = []
    for unit in data.split(b"\x00\x00\x01")[1:]:
        if unit.startswith(DELIMITERS[clip.suffix]):
            frames.append([])
        frames[-1] += payloads(unit.rstrip(b"\x00"), clip.suffix)
    return frames


@dataclass
class Viewer:
    writer: asyncio.StreamWriter
    name: str
    clip: Path
    position: int  # below 0 while it waits to begin
    frames: int = 0
    packets: int = 0

    def send_frame(self, clip: Path) -> None:
        if clip != self.clip:
            self.clip, self.position = clip, 0
        if self.position >= 0:
            frames = frames_of(clip)
            parts = frames[self.position % len(frames)]
            self.writer.write(parts[0] if clip.suffix == ".mjpeg" else self.as_rtp(parts))
        self.position += 1
        self.frames += 1

    def as_rtp(self, parts: list[bytes]) -> bytes:
        ticks, data = self.frames * TICKS_PER_FRAME % 2**32, []
        for number, part in enumerate(parts, 1):
            kind, sequence = (number == len(parts)) << 7 | 96, (self.packets + number) % 2**16
            head = INTERLEAVED_RTP.pack(b"$", 0, 12 + len(part), 0x80, kind, sequence, ticks, 1)
            data += head, part
        self.packets += len(parts)
        return b"".join(data)


class Streamer:
    """Works on a thread of this process."""

    def __init__(self) -> None:
        self.pid = os.getpid()
        self._clips: dict[str, Path] = {}
        self._viewers: list[Viewer] = []
        self._ready, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=asyncio.run, args=[self._serve()])
        self._thread.start()
        self._ready.wait()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def play(self, name: str, clip: Path) -> str:
        """The URL of a stream that each client gets from its beginning, in a loop. Another clip
        under the same name takes over in all of them at once. Below an MJPEG stream's URL,
        /snapshot gives one picture."""
        frames_of(clip)
        self._clips[name] = clip
        return f"{'http' if clip.suffix == '.mjpeg' else 'rtsp'}://127.0.0.1:{self._port}/{name}"

    async def _serve(self) -> None:
        async with await asyncio.start_server(self._talk, "127.0.0.1", 0, backlog=1024) as server:
            self._port = server.sockets[0].getsockname()[1]
            self._ready.set()
            for due in itertools.count(time.monotonic(), 1 / FPS):
                await asyncio.sleep(due - time.monotonic())
                if self._closing.is_set():
                    return
                self._viewers = [one for one in self._viewers if not one.writer.is_closing()]
                for viewer in self._viewers:
                    viewer.send_frame(self._clips[viewer.name])

    async def _talk(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.closing(writer), contextlib.suppress(EOFError, OSError):
            while True:
                first = await reader.readexactly(1)
                if first == b"$":  # the client's report on its reception
                    await reader.readexactly(int.from_bytes((await reader.readexactly(3))[1:]))
                else:
                    self._answer((first + await reader.readuntil(b"\r\n\r\n")).decode(), writer)

    def _answer(self, request: str, writer: asyncio.StreamWriter) -> None:
        method, address = request.split()[:2]
        name = address.split("/")[1 if method == "GET" else 3]
        if method == "GET" and address.endswith("/snapshot"):
            part = random.choice(frames_of(self._clips[name]))[0]
            return writer.write(b"HTTP/1.1 200 OK" + part.removeprefix(b"--frame")[:-2])
        if method in ("GET", "PLAY"):
            # Real cameras do not send their key frames in step.
            delay = 7 * len(self._viewers) % (4 * FPS)
            self._viewers.append(Viewer(writer, name, self._clips[name], -delay))
        if method == "GET":
            return writer.write(MULTIPART)
        codec = self._clips[name].suffix[1:].upper()
        body = DESCRIPTION.format(codec) if method == "DESCRIBE" else ""
        lines = ["RTSP/1.0 200 OK", *re.findall(r"CSeq: \d+", request), "Session: 1"]
        if method == "SETUP":
            lines.append("Transport: RTP/AVP/TCP;unicast;interleaved=0-1")
        writer.write("\r\n".join([*lines, f"Content-Length: {len(body)}", "", body]).encode())
