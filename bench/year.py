#!/usr/bin/python3
"""Scans a simulated year of days and nights, and then faults that take a week to grow."""
import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

from reference_data import ROOT

sys.path.insert(0, str(ROOT / "tests/e2e"))
from footage import scene  # noqa: E402

Fault = Callable[[np.ndarray, float], np.ndarray]  # of a picture, and how far it has grown

VIEW = scene(0, (192, 144)).astype(np.float32)
ACROSS = np.linspace(0, 1, VIEW.shape[1], dtype=np.float32)
DIRT = cv2.resize(np.random.default_rng(1).random((18, 24), np.float32), VIEW.shape[::-1])
FAULTS: dict[str, Fault] = {
    "fog": lambda view, share: view + 0.7 * share * (view.max() - view),
    "defocus": lambda view, share: cv2.GaussianBlur(view, (0, 0), 0.01 + 4 * share),
    "sagging": lambda view, share: np.roll(view, round(24 * share), 0),
    "dirt": lambda view, share: np.where(DIRT < 0.35 * share, 0.2 * view.mean(), view),
    "cover": lambda view, share: np.where(ACROSS < 0.6 * share, 0.3 * view.mean(), view),
}


def daylight(day: float) -> np.ndarray:
    """From noon. A shadow crosses the view, days differ in cloud, and a lamp lights the night."""
    sun = float(np.clip(0.5 + 1.5 * np.cos(2 * np.pi * day), 0, 1))
    clear = np.random.default_rng(round(day)).random()
    shadow = np.clip((2 * ((day + 0.25) % 1) - ACROSS) * 30, 0, 1)
    lamp = 0.1 + 0.3 * np.exp(-4 * (ACROSS - 0.6) ** 2)
    return VIEW * (sun * (0.7 + 0.4 * clear) * (1 - 0.45 * clear * shadow) + (1 - sun) * lamp)


def scan(days: int, every: int, fault: Fault | None = None) -> tuple[list[dict], list[float]]:
    """The alerts, and the memory in MB at the end of each day. A fault grows in the last week."""
    random, memory, per_day = np.random.default_rng(2), [], 86400 // every
    height, width = VIEW.shape
    with tempfile.TemporaryFile() as output:
        command = [ROOT / "build/topowatch", "scan", "--json", "-"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=output) as scanner:
            scanner.stdin.write(f"YUV4MPEG2 W{width} H{height} F1:{every} Cmono\n".encode())
            for frame in range(days * per_day):
                view = daylight(frame / per_day).astype(np.float32)
                if fault:
                    view = fault(view, max(frame / per_day - (days - 7), 0) / 7)
                view = view + 2 * random.standard_normal(view.shape, np.float32)
                scanner.stdin.write(b"FRAME\n" + view.clip(0, 255).astype(np.uint8).tobytes())
                if (frame + 1) % per_day == 0:
                    pages = Path(f"/proc/{scanner.pid}/statm").read_text().split()[1]
                    memory.append(int(pages) * 4096 / 1e6)
        output.seek(0)
        return [json.loads(line) for line in output], memory


def told(alerts: list[dict]) -> str:
    return "; ".join(
        f"{'end of ' * ('ends' in one)}{one['kind']} {one['shape']} "
        f"on day {one['detected_seconds'] / 86400:.1f}" for one in alerts) or "nothing"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1200, help="seconds between pictures")
    every = parser.parse_args().every
    alerts, memory = scan(365, every)
    print(f"365 days: {told(alerts)}")
    print("MB on day", ", ".join(f"{day}: {memory[day - 1]:.1f}" for day in (10, 30, 90, 180, 365)))
    for name, fault in FAULTS.items():
        print(f"{name}, growing from day 3 to day 10: {told(scan(10, every, fault)[0])}")


if __name__ == "__main__":
    main()
