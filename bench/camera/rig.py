"""Plays pictures to bench_camera_rows, and gives back its rows with what was drawn in each."""
import struct
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from drawing import Picture

BEGIN, FORK, BACK, LEARN, WATCH = range(5)
VIEWS, OBJECTS, DAYS = 1, 2, 4
HEAD = 6  # numbers before a row's features
FEATURES = {"views": 346, "days": 346, "objects": 51}
KINDS = ["normal", "covered", "moved", "defocused", "haze", "structure", "colour", "noise"]
NO_BOX = (0.0, 0.0, 0.0, 0.0)
TRUTH = np.dtype(
    [
        ("episode", "i4"),
        ("kind", "i2"),
        ("story", "U16"),
        ("seconds", "f8"),
        ("box", "4f4"),
        ("held", "?"),
    ]
)


@dataclass
class Truth:
    """Of one picture. `held` says that the thing in `box` has been there for its hold."""

    story: str
    kind: str = "normal"
    strength: float = 0  # 0: surely no fault; 1: surely one; between, either answer is fair
    box: tuple[float, float, float, float] = NO_BOX
    held: bool = False


class Rig:
    def __init__(self, program: Path):
        self._folder = tempfile.TemporaryDirectory()
        self._process = subprocess.Popen([program, self._folder.name], stdin=subprocess.PIPE)
        assert self._process.stdin
        self._input = self._process.stdin
        self._truths: list[tuple] = []
        self._episodes, self._count = [0], 0

    def _order(
        self,
        verb: int,
        size: tuple[int, ...] = (0, 0),
        wanted: int = 0,
        seconds: float = 0,
        strength: float = 0,
    ) -> None:
        self._input.write(
            struct.pack("<4id2f", verb, *size, wanted, seconds, len(self._truths), strength)
        )

    def begin(self, object_hold: float) -> None:
        self._order(BEGIN, seconds=object_hold)
        self._count += 1
        self._episodes = [self._count]

    @contextmanager
    def fork(self) -> Iterator[None]:
        """What is shown within is forgotten afterwards."""
        self._order(FORK)
        self._count += 1
        self._episodes.append(self._count)
        yield
        self._episodes.pop()
        self._order(BACK)

    def show(
        self, seconds: float, picture: Picture, truth: Truth, wanted: int, learning: bool = True
    ) -> None:
        height, width = picture.shape[:2]
        self._order(LEARN if learning else WATCH, (width, height), wanted, seconds, truth.strength)
        self._truths.append(
            (
                self._episodes[-1],
                KINDS.index(truth.kind),
                truth.story,
                seconds,
                truth.box,
                truth.held,
            )
        )
        picture = np.float32(picture)
        small = cv2.resize(picture, (width // 4, height // 4), interpolation=cv2.INTER_AREA)
        for plane in (np.clip(picture[..., 0], 0, 255), small[..., 1], small[..., 2]):
            self._input.write(plane.tobytes())

    def rows(self) -> dict[str, np.ndarray]:
        """For each sort its rows, and under SORT_truth the truth of each."""
        self._input.close()
        if self._process.wait():
            raise RuntimeError("bench_camera_rows failed")
        truths, tables = np.array(self._truths, TRUTH), {}
        for sort, count in FEATURES.items():
            tables[sort] = np.fromfile(Path(self._folder.name, sort), "f4").reshape(
                -1, HEAD + count
            )
            tables[f"{sort}_truth"] = truths[tables[sort][:, 0].astype(int)]
        self._folder.cleanup()
        return tables
