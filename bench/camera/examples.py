"""Rows with their right answers, for each of the detector's three regressions."""
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
from rig import HEAD, KINDS

LASTED = -1  # the column that says whether a row is of a whole hold, or of one picture
PACE = -2  # the column that is 0 for video
SUBTLE = ["cleaned", "fainter_focus"]  # stories that are few, and easily taken for their opposite
MOVED_SHARE = 0.045  # a shift that the detector reports without any regression


@dataclass
class Examples:
    rows: np.ndarray
    labels: np.ndarray  # 0 for nothing
    cameras: np.ndarray
    episodes: np.ndarray
    stories: np.ndarray
    seconds: np.ndarray
    shifts: np.ndarray

    def __getitem__(self, chosen: np.ndarray) -> "Examples":
        return Examples(*(getattr(self, one.name)[chosen] for one in fields(self)))

    def weights(self) -> np.ndarray:
        """A long episode counts for less than its rows. Faults are a fifth of the whole."""
        _, places, counts = np.unique(
            2 * self.episodes + (self.labels > 0), return_inverse=True, return_counts=True
        )
        weights = counts[places] ** -0.3 * np.where(np.isin(self.stories, SUBTLE), 3, 1)
        for faulty, share in ((False, 0.8), (True, 0.2)):
            weights[(self.labels > 0) == faulty] *= (
                share / weights[(self.labels > 0) == faulty].sum()
            )
        return weights


def view_labels(table: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """-1 where either answer is fair."""
    least, most = table[:, 1], table[:, 2]
    return np.where(least == 1, truth["kind"], np.where(most == 0, KINDS.index("normal"), -1))


def object_labels(table: np.ndarray, truth: np.ndarray) -> np.ndarray:
    found, drawn = table[:, 1:5], truth["box"]

    def area(box: np.ndarray) -> np.ndarray:
        return np.prod(np.maximum(box[:, 2:] - box[:, :2], 0), 1)

    shared = area(np.c_[np.maximum(found, drawn)[:, :2], np.minimum(found, drawn)[:, 2:]])
    whole = shared > 0.3 * (area(found) + area(drawn) - shared)
    # Where a thing has its ground's tone, only a part of it is found.
    part = (shared > 0.8 * area(found)) & (shared > 0.15 * area(drawn))
    same = truth["held"] & (whole | part)
    return np.where(same, 1, np.where(shared > 0, -1, 0))


def joined(parts: list[Examples]) -> Examples:
    return Examples(
        *(np.concatenate([getattr(part, one.name) for part in parts]) for one in fields(Examples))
    )


def fainter_focus(known: Examples) -> Examples:
    """Real lenses slip by less than a drawn blur can. These rows lie between a slight blur in video
    and the sound row that its film had last."""
    soft = (known.stories == "soft_focus") & (known.labels > 0) & (known.rows[:, PACE] == 0)
    parts, rng = [], np.random.default_rng(0)
    for lasted in (0, 1):
        alike = known.rows[:, LASTED] == lasted
        blurred, sound = (np.flatnonzero(so & alike) for so in (soft, known.stories == "video"))
        before = sound[np.searchsorted(sound, blurred) - 1]
        part, share = known[blurred], rng.uniform(0, 0.45, (len(blurred), 1))
        part.rows += share * (known.rows[before] - part.rows)
        part.stories[:] = "fainter_focus"
        parts.append(part[known.cameras[before] == part.cameras])
    return joined(parts)


def load(files: dict[str, Path], sort: str) -> Examples:
    parts = []
    for number, (camera, path) in enumerate(files.items()):
        with np.load(path) as saved:
            table, truth = saved[sort], saved[f"{sort}_truth"]
        labels = (object_labels if sort == "objects" else view_labels)(table, truth)
        parts.append(
            Examples(
                table[:, HEAD:],
                labels,
                np.full(len(table), camera),
                truth["episode"] * len(files) + number,
                truth["story"],
                truth["seconds"],
                table[:, 3],
            )[labels >= 0]
        )
    known = joined(parts)
    return joined([known, fainter_focus(known)]) if sort == "views" else known
