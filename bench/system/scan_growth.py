#!/usr/bin/python3
"""What ten times the duration, and ten times the pixels, cost `scan` in time and memory."""
import tempfile
from collections.abc import Iterator
from pathlib import Path

from harness import BINARY, SMALL, arguments, clip, ffmpeg, print_table, run_to_end

CODEC = "-c:v libx264 -preset veryfast -crf 23"
LOOP_SECONDS = 60


def compare(name: str, paths: list[Path], *flags: str) -> list[str]:
    one, ten = (run_to_end(BINARY, "scan", "--json", *flags, path) for path in paths)
    return [
        name,
        f"{one.cpu_seconds:.1f} s to {ten.cpu_seconds:.1f} s",
        f"{ten.cpu_seconds / one.cpu_seconds:.1f}",
        f"{one.megabytes:.1f} MB to {ten.megabytes:.1f} MB",
        f"{ten.megabytes / one.megabytes:.2f}",
    ]


def rows(footage: Path, seconds: int) -> Iterator[list[str]]:
    minute = clip(footage, SMALL, LOOP_SECONDS, CODEC, "b.mp4")
    with tempfile.TemporaryDirectory() as folder:
        recordings = {minutes: Path(folder, f"{minutes}.mp4") for minutes in (6, 60)}
        for minutes, path in recordings.items():
            ffmpeg(f"-stream_loop {minutes - 1} -i", minute, "-c copy", path)
        yield compare("6 to 60 minutes of 320 x 180", [*recordings.values()], "--pictures", folder)
    sizes = [clip(footage, size, seconds, CODEC, "b.mp4") for size in ((608, 342), (1920, 1080))]
    yield compare("608 x 342 to 1920 x 1080", sizes)
    sizes = [clip(footage, size, seconds, CODEC, "b.mp4") for size in ((192, 108), (608, 342))]
    yield compare("192 x 108 to 608 x 342, `lab`", sizes, "--profile", "lab")


if __name__ == "__main__":
    options = arguments(__doc__, seconds=30).parse_args()
    print_table(
        ["ten times as much", "CPU time", "ratio", "peak memory", "ratio"],
        rows(options.footage, options.seconds),
    )
