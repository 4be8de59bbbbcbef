"""What the system benchmarks share: clips of real footage, a daemon to watch, and tables."""
import argparse
import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from streamer import FPS, Streamer

ROOT = Path(__file__).resolve().parents[2]
sys.path.append(str(ROOT / "tests/e2e"))

from footage import CAMERA_CODEC, ffmpeg  # noqa: E402

BINARY = Path(os.environ.get("TOPOWATCH", ROOT / "build/topowatch"))
SHARED = Path(os.environ.get("TOPOWATCH_SHARED", ROOT.parent / "shared"))
CLIPS = Path(os.environ.get("TOPOWATCH_CLIPS", ROOT / "build/bench-clips"))

Size = tuple[int, int]
FULL_HD, SUBSTREAM, SMALL = (1920, 1080), (640, 360), (320, 180)
BITRATES = {FULL_HD: "4M", SUBSTREAM: "600k", SMALL: "200k"}
LOOP_SECONDS = 20


@dataclass(frozen=True)
class Coding:
    """As cameras encode: at a set bitrate, with no B-frames, and with key frames at a set pace."""

    codec: str
    key_seconds: int = 2
    night: bool = False  # dark and noisy, and at a constant bitrate

    def __str__(self) -> str:
        name = {"h264": "H.264", "h265": "H.265", "mjpeg": "MJPEG"}[self.codec]
        pace = "" if self.codec == "mjpeg" else f", key frame every {self.key_seconds} s"
        return name + pace + (", night, constant rate" if self.night else "")

    @property
    def name(self) -> str:
        return f"{'night' if self.night else 'key'}{self.key_seconds}.{self.codec}"

    @property
    def seconds(self) -> int:
        """Of its clip."""
        return max(LOOP_SECONDS, self.key_seconds)

    def arguments(self, size: Size) -> str:
        if self.codec == "mjpeg":
            return "-c:v mjpeg -q:v 5 -pix_fmt yuvj420p -f mjpeg"
        pace = f"-g {self.key_seconds * FPS} -b:v {BITRATES[size]}"
        if self.night:
            pace += " -maxrate {0} -bufsize {0}".format(BITRATES[size])
        if self.codec == "h264":
            return f"{CAMERA_CODEC} -sc_threshold 0 {pace}"
        x265 = "bframes=0:scenecut=0:open-gop=0:aud=1:repeat-headers=1:log-level=0"
        return f"-c:v libx265 -preset superfast -x265-params {x265} {pace} -pix_fmt yuv420p -f hevc"


H264, H265 = Coding("h264"), Coding("h265")
CODINGS = [H264, H265, Coding("h264", 1), Coding("h264", 10), Coding("h265", 10),
           Coding("h265", night=True), Coding("h264", 10, night=True), Coding("h264", 60),
           Coding("mjpeg")]


def add_codings(parser: argparse.ArgumentParser, usual: Sequence[Coding]) -> None:
    def coding(text: str) -> Coding:
        if not (parts := re.fullmatch(r"(key|night)([1-9]\d*)\.(h264|h265|mjpeg)", text)):
            raise ValueError(text)
        return Coding(parts[3], int(parts[2]), parts[1] == "night")

    parser.add_argument("--codings", nargs="+", type=coding, default=usual,
                        help="such as key2.h264, or night10.h265")


def arguments(description: str | None, seconds: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seconds", type=int, default=seconds, help="length of one measurement")
    parser.add_argument(
        "--footage",
        type=Path,
        default=SHARED / "data/footage/highway.mp4",
        help="a fixed camera's video, which is scaled to each size",
    )
    return parser


def clip(
    footage: Path, size: Size, seconds: int, codec: str, name: str, edit: str = "null"
) -> Path:
    """Encoded once, and then kept in the build folder."""
    path = CLIPS / f"{footage.stem}-{size[0]}x{size[1]}-{seconds}s-{name}"
    if not path.exists():
        if not footage.is_file():
            sys.exit(f"{footage} is missing; name a video with --footage")
        CLIPS.mkdir(parents=True, exist_ok=True)
        part = path.with_stem(f"unfinished-{os.getpid()}")
        scale = f"-t {seconds} -an -vf fps={FPS},scale={size[0]}:{size[1]},{edit}"
        ffmpeg("-stream_loop -1 -i", footage, scale, codec, part)
        part.rename(path)
    return path


def after_first_group(stream: Path, coding: Coding) -> bytes:
    cut = f"-c copy -bsf:v noise=drop=lt(n\\,{coding.key_seconds * FPS})"
    return ffmpeg("-i", stream, cut, "-f", "hevc" if coding.codec == "h265" else "h264", "-")


def camera_clip(footage: Path, size: Size, coding: Coding = H264) -> Path:
    if not coding.night:
        return clip(footage, size, coding.seconds, coding.arguments(size), coding.name)
    # At a constant rate, an encoder's first packets swing a hundredfold. In a loop they would come
    # again and again, and look like a change each time.
    whole = clip(footage, size, coding.seconds + coding.key_seconds, coding.arguments(size),
                 coding.name, "lutyuv=y=16+val/3,noise=c0s=5:c0f=t")
    settled = whole.with_stem(whole.stem + "-settled")
    if not settled.exists():
        settled.write_bytes(after_first_group(whole, coding))
    return settled


@dataclass
class Usage:
    cpu_seconds: float
    megabytes: float
    threads: int = 0
    files: int = 0


def run_to_end(*words: object) -> Usage:
    """CPU time and peak memory. GNU time starts the command, as a child of ours would inherit
    this process's peak."""
    with tempfile.NamedTemporaryFile("r") as report:
        command = ["/usr/bin/time", "-f", "%U %S %M", "-o", report.name, *map(str, words)]
        subprocess.run(command, check=True, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
        user, system, kilobytes = map(float, report.read().split())
    return Usage(user + system, kilobytes * 1024 / 1e6)


def usage_so_far(pid: int) -> Usage:
    process = Path(f"/proc/{pid}")
    fields = (process / "stat").read_text().rpartition(")")[2].split()
    return Usage(
        cpu_seconds=(int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"),
        megabytes=int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6,
        threads=int(fields[17]),
        files=len(list((process / "fd").iterdir())),
    )


def cores_used(pids: Sequence[int], seconds: float) -> list[float]:
    """By each process, over the same stretch of time."""
    began, before = time.monotonic(), [usage_so_far(pid).cpu_seconds for pid in pids]
    time.sleep(seconds)
    spent = [usage_so_far(pid).cpu_seconds - start for pid, start in zip(pids, before)]
    return [cpu / (time.monotonic() - began) for cpu in spent]


@contextlib.contextmanager
def running(*words: object, log: Path) -> Iterator[subprocess.Popen[bytes]]:
    with log.open("wb") as output:
        with subprocess.Popen(list(map(str, words)), stdout=output, stderr=output) as process:
            try:
                yield process
            finally:
                process.terminate()


def wait_for_line(log: Path, pattern: str) -> re.Match[str]:
    for _ in range(600):
        if found := re.search(pattern, log.read_text()):
            return found
        time.sleep(0.1)
    sys.exit(f"no line matches {pattern!r} in:\n{log.read_text()}")


@dataclass
class Daemon:
    pid: int
    url: str
    state: Path

    def metrics(self) -> dict[str, list[float]]:
        """Each metric's values, one a source, under its name without the prefix."""
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(self.url + "metrics", timeout=60) as response:
            text = response.read().decode()
        values: dict[str, list[float]] = {}
        for name, value in re.findall(r'^topowatch_(\w+){source="[^"]*"} (\S+)$', text, re.M):
            values.setdefault(name, []).append(float(value))
        return values


@contextlib.contextmanager
def daemon_watching(
    urls: Sequence[str], frames: int = 6 * FPS, **settings: object
) -> Iterator[Daemon]:
    """Gives the daemon once every source has delivered so many frames."""
    sources = [{"name": f"c{i:03}", "url": url, **settings} for i, url in enumerate(urls)]
    with tempfile.TemporaryDirectory() as folder:
        config, log = Path(folder, "topowatch.yaml"), Path(folder, "log")
        state, http = Path(folder, "state"), {"listen": "127.0.0.1:0"}
        config.write_text(json.dumps({"state_dir": str(state), "http": http, "sources": sources}))
        with running(BINARY, "run", "--config", config, log=log) as process:
            wait_for_line(log, "started")
            daemon = Daemon(process.pid, wait_for_line(log, r"listening on (\S+)")[1], state)
            deadline = time.monotonic() + 90
            while min(daemon.metrics().get("frames_read_total", [0])) < frames:
                if time.monotonic() > deadline:
                    sys.exit(f"some sources give no frames:\n{log.read_text()}")
                time.sleep(0.5)
            yield daemon


def camera_rig() -> contextlib.closing[Streamer]:
    return contextlib.closing(Streamer())


def serve(rig: Streamer, footage: Path, size: Size, coding: Coding = H264) -> str:
    path = camera_clip(footage, size, coding)
    return rig.play(path.name, path)


def rates(daemon: Daemon, seconds: int) -> dict[str, list[float]]:
    """How fast each source's counters rise, and its longest lag, over the next seconds."""
    began, before = time.monotonic(), daemon.metrics()
    lags = before["lag_seconds"]
    for _ in range(seconds):
        time.sleep(1)
        after = daemon.metrics()
        lags = list(map(max, lags, after["lag_seconds"]))
    span = time.monotonic() - began
    return {"lag_seconds": lags} | {
        name.removesuffix("_total"): [(new - old) / span for new, old in zip(values, before[name])]
        for name, values in after.items()
        if name.endswith("_total")
    }


def name_of(size: Size) -> str:
    return f"{size[0]} x {size[1]}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, each row as soon as it is measured."""
    print("| " + " | ".join(header) + " |\n|" + " --- |" * len(header), flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
