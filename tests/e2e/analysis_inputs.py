"""Tables and stacks with known changes, and the records that `analyze` makes of them."""
import json
from pathlib import Path

import numpy as np
import tifffile

QUICK = ("--iterations", 600)
SCHEMA = Path(__file__).resolve().parents[2] / "docs/alert.schema.json"


def analyze(topowatch, *words, **options):
    done = topowatch("analyze", *words, "--json", **options)
    return [json.loads(line) for line in done.stdout.splitlines()]


def noise(rows, columns=2, seed=0):
    return np.random.default_rng(seed).normal(size=(rows, columns))


def steps(rows, changes, size=5.0, seed=0):
    """The first of two columns goes up and down by `size` at the changes."""
    values = noise(rows, seed=seed)
    for number, change in enumerate(changes):
        values[change:, 0] += size * (-1) ** number
    return values


def write_table(path, values, names=("a", "b"), first_year=None):
    if first_year is not None:
        values = np.column_stack([first_year + np.arange(len(values)), values])
        names = ("Year", *names)
    np.savetxt(path, values, fmt="%.6g", delimiter=",", header=",".join(names), comments="")
    return path


def frames_with_spot(count=40, change=20, side=48, centre=(34, 12), seed=0):
    """Noise, in which a dark square appears around the pixel `centre`, given as x and y."""
    frames = np.random.default_rng(seed).normal(1000, 50, (count, side, side))
    x, y = centre
    frames[change:, y - 4 : y + 5, x - 4 : x + 5] -= 200
    return frames


def cells(count=60, side=64, extra=None, seed=0):
    """The expected counts of seven cells. `extra` is where an eighth is, and in which frames."""
    y, x = np.mgrid[:side, :side]
    rng = np.random.default_rng(seed)

    def cell(centre):
        return 70 * np.exp(-((x - centre[0]) ** 2 + (y - centre[1]) ** 2) / 10)

    frames = np.tile(100 + sum(map(cell, rng.uniform(6, side - 6, (7, 2)))), (count, 1, 1))
    if extra:
        frames[extra[1]] += cell(extra[0])
    return frames


CRYSTALS = [(18, 20), (48, 24), (30, 52), (58, 56)]


def crystals(melts=None, path=lambda frame: (0, 0), count=90, seed=0):
    """Four particles with a fine lattice. `melts` has the frame at which one loses it."""
    rows, columns = np.mgrid[:80, :80]
    frames = np.full((count, 80, 80), 40.0)
    for frame in range(count):
        for number, centre in enumerate(CRYSTALS, 1):
            x, y = columns - centre[0] - path(frame)[0], rows - centre[1] - path(frame)[1]
            whole = frame < (melts or {}).get(number, count)
            lattice = whole * np.cos(x) * np.cos(y)
            frames[frame] -= 17 * (1 + lattice) / (1 + np.exp(2 * (np.hypot(x, y) - 8)))
    return np.random.default_rng(seed).poisson(frames)


def write_stack(path, frames):
    tifffile.imwrite(path, frames.astype("uint16"), photometric="minisblack")
    return path


def stable(record):
    return {key: value for key, value in record.items() if key != "time"}
