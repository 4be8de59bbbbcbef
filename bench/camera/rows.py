"""The rows of features of every camera, with their truths."""
import functools
import zlib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import cv2
import episodes
import footage
import numpy as np
from rig import Rig

ROOMS = "drawn_rooms"


def make_rows(program: Path, data: Path, cache: Path, effort: float, camera: str) -> Path:
    path = cache / f"{camera}.npz"
    if not path.exists():
        cv2.setNumThreads(1)
        rig, rng = Rig(program), np.random.default_rng(zlib.crc32(camera.encode()))
        episodes.play_camera(
            rig, rng, [] if camera == ROOMS else footage.stretches(data, camera), effort
        )
        np.savez(path.with_suffix(".part.npz"), **rig.rows())
        path.with_suffix(".part.npz").rename(path)
    return path


def all_rows(program: Path, data: Path, cache: Path, effort: float) -> dict[str, Path]:
    cache.mkdir(parents=True, exist_ok=True)
    names = [*footage.cameras(data), ROOMS]
    with ProcessPoolExecutor() as pool:
        return dict(
            zip(names, pool.map(functools.partial(make_rows, program, data, cache, effort), names))
        )
