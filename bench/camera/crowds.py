#!/usr/bin/python3 -B
"""Scores a detector on crowded and on slow-sampled footage, which is drawn from the quiet clips.

    crowds.py 'build/topowatch scan --json {}' [--seed N]

Live cameras are neither loops nor time-lapses. So the real passers-by of a clip are cut out, and
several sets of them walk over its background at once, each from a random place in the clip and at
its own pace. No picture comes twice. In its last 20 pictures the lens is half covered, to show that
the detector is still looking. Any other alert is false.
"""
import argparse
import json
import shlex
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from footage import read_film

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from reference_data import reference_folder  # noqa: E402

CLIPS = [
    "footage/campus",
    "footage/corridor",
    "footage/highway",
    "footage/park",
    "real/intersection",
    "real/shop_door",
    "real/restaurant",
    "real/one_by_one",
]
# The sets of passers-by, the seconds between pictures, and the number of pictures.
FILMS = {"crowded": (6, 1, 900), "slow": (2, 20, 500)}
RATE, COVERED, WIDTH = 4, 20, 320


def walkers(count: int, step: float, rng: np.random.Generator) -> Iterator[int]:
    """Numbers of the clip's pictures. Nobody stays for as long as an object must."""
    while True:
        place, pace = rng.uniform(0, count), rng.uniform(0.7, 1.5) * RATE * step
        for _ in range(max(1, int(rng.uniform(10, 40) / step))):
            yield int(place := place + pace) % count


def film(
    pictures: list[np.ndarray], sets: int, step: int, length: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    background = np.median(pictures[:: len(pictures) // 31 + 1], axis=0).astype(np.uint8)
    movers = [
        cv2.morphologyEx(
            np.uint8(cv2.absdiff(one, background).max(2) > 25),
            cv2.MORPH_CLOSE,
            np.ones((5, 5), np.uint8),
        )
        for one in pictures
    ]
    crowd = [walkers(len(pictures), step, rng) for _ in range(sets)]
    for number in range(length):
        picture = pictures[next(crowd[0])].copy()
        for shown in map(next, crowd[1:]):
            cv2.copyTo(pictures[shown], movers[shown], picture)
        if number >= length - COVERED:
            picture[:, : WIDTH // 2] = 40
        yield picture


def alerts_in(
    command: str, frames: Iterator[np.ndarray], size: tuple[int, int], step: int
) -> list[dict]:
    with tempfile.NamedTemporaryFile(suffix=".mkv") as file:
        encode = (
            f"ffmpeg -v error -y -f rawvideo -pix_fmt bgr24 -s {size[0]}x{size[1]} -r 1/{step} -i -"
        )
        encode += " -c:v libx264 -preset superfast -threads 1 -crf 24 -g 10 -bf 0 -pix_fmt yuv420p"
        subprocess.run([*encode.split(), file.name], input=b"".join(frames), check=True)
        output = subprocess.check_output(
            [word.replace("{}", file.name) for word in shlex.split(command)]
        )
    return [one for one in map(json.loads, output.splitlines()) if not one.get("ends")]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("command", help="the detector; {} stands for the film")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    totals = {name: {"minutes": 0, "false": 0, "covers": 0, "found": 0} for name in FILMS}
    for clip in CLIPS:
        pictures = read_film(reference_folder() / f"data/{clip}.mp4", RATE)[2]
        size = WIDTH, round(pictures[0].shape[0] * WIDTH / pictures[0].shape[1] / 2) * 2
        pictures = [cv2.resize(one, size, interpolation=cv2.INTER_AREA) for one in pictures]
        for name, (sets, step, length) in FILMS.items():
            rng = np.random.default_rng([args.seed, zlib.crc32(f"{clip} {name}".encode())])
            alerts = alerts_in(args.command, film(pictures, sets, step, length, rng), size, step)
            found = [
                one
                for one in alerts
                if one["kind"] == "covered" and one["frame"] >= length - COVERED - 1
            ][:1]
            false = [(one["kind"], one["frame"]) for one in alerts if one not in found]
            print(f"{clip:20} {name:8} cover {'found' if found else 'missed'}", *false, flush=True)
            for key, value in (
                ("minutes", length * step // 60),
                ("false", len(false)),
                ("covers", 1),
                ("found", len(found)),
            ):
                totals[name][key] += value
    print(json.dumps(totals))


if __name__ == "__main__":
    main()
