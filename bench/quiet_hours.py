#!/usr/bin/python3
"""Counts alerts in hours of uneventful footage under drifting light: bench/quiet_hours.py [HOURS]

Each quiet clip plays forwards and backwards. Over 20 minutes the light swings between 55% and
115%, and over 13 minutes it tilts from one side of the picture to the other.
"""
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import cv2
import numpy as np

from reference_data import ROOT, reference_folder

WIDTH = 160  # the detector's own, which keeps hours of frames small


def load(clip: Path) -> tuple[list[np.ndarray], float]:
    """The frames that the detector would look at, or a few more, and their rate."""
    capture = cv2.VideoCapture(str(clip))
    rate = capture.get(cv2.CAP_PROP_FPS)
    frames = []
    while (frame := capture.read()[1]) is not None:
        size = WIDTH, frame.shape[0] * WIDTH // frame.shape[1]
        grey = cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY)
        frames.append(cv2.resize(grey, size, interpolation=cv2.INTER_AREA))
    step = max(int(rate // 8), 1)
    return frames[::step], rate / step


def write_loop(clip: Path, seconds: float, path: Path) -> None:
    frames, rate = load(clip)
    loop = frames + frames[-2:0:-1]
    across = np.linspace(-1, 1, WIDTH, dtype=np.float32)
    with path.open("wb") as file:
        header = f"YUV4MPEG2 W{WIDTH} H{len(frames[0])} F{round(rate * 1000)}:1000 Cmono"
        file.write(f"{header} XCOLORRANGE=FULL\n".encode())
        for number in range(round(seconds * rate)):
            turns = 2 * math.pi * number / rate / 60
            light = (0.85 + 0.3 * math.sin(turns / 20)) * (1 + 0.2 * math.sin(turns / 13) * across)
            file.write(b"FRAME\n" + cv2.convertScaleAbs(loop[number % len(loop)] * light).tobytes())


def main() -> None:
    hours = float(sys.argv[1]) if len(sys.argv) > 1 else 8
    footage = reference_folder() / "data/footage"
    eventful = json.loads((footage / "labels.json").read_text())
    clips = [clip for clip in sorted(footage.glob("*.mp4")) if clip.stem not in eventful]
    total = 0
    for clip in clips:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "loop.y4m"
            write_loop(clip, hours * 3600 / len(clips), path)
            output = subprocess.check_output([ROOT / "build/topowatch", "scan", "--json", path])
        alerts = [json.loads(line) for line in output.splitlines()]
        total += len(alerts)
        found = [(alert["stream_seconds"], alert["kind"], alert["test"]) for alert in alerts]
        print(clip.stem, found, flush=True)
    print(f"{total} alerts in {hours:g} hours of {len(clips)} clips")


if __name__ == "__main__":
    main()
