#!/usr/bin/python3
"""Long TIFF stacks: what a second thread gains, and what ten times the pages cost."""
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import tifffile

BINARY = os.environ.get("TOPOWATCH", str(Path(__file__).resolve().parents[1] / "build/topowatch"))
SIDE = 512


def write_stack(path: Path, pages: int) -> Path:
    """Noise in which a square darkens halfway through."""
    random = np.random.default_rng(1)
    with tifffile.TiffWriter(path, bigtiff=True) as tiff:
        for page in range(pages):
            frame = random.integers(1000, 3000, (SIDE, SIDE), dtype="uint16")
            frame[100:200, 100:200] -= 500 * (page >= pages // 2)
            tiff.write(frame, contiguous=True)
    return path


def measure(command: str, stack: Path, threads: int) -> tuple[float, float]:
    """Wall seconds and peak megabytes: the best of three runs."""
    runs = []
    for _ in range(3):
        start = time.perf_counter()
        done = subprocess.run(
            ["time", "-f", "%M", BINARY, command, stack, "--threads", str(threads)],
            stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=True)
        runs.append((time.perf_counter() - start, int(done.stderr.split()[-1]) / 1000))
    return min(runs)


def main() -> None:
    print(f"| {SIDE} x {SIDE}, 16 bits | pages | one thread, s | two threads, s | times as fast "
          "| peak memory with two, MB |\n| --- | ---: | ---: | ---: | ---: | ---: |")
    with tempfile.TemporaryDirectory() as folder:
        for pages in 200, 2000:
            stack = write_stack(Path(folder, "stack.tif"), pages)
            os.sync()  # or writing it out would compete with the runs
            for command in "features", "analyze":
                (one, _), (two, memory) = (measure(command, stack, threads) for threads in (1, 2))
                print(f"| `{command}` | {pages} | {one:.2f} | {two:.2f} | {one / two:.2f} "
                      f"| {memory:.1f} |", flush=True)


if __name__ == "__main__":
    main()
