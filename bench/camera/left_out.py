#!/usr/bin/python3 -B
"""Runs a scorecard so that each camera is judged by the fit that it was left out of.

    left_out.py [no-topology] [hold=SECONDS] SCORECARD [ITS FLAGS]

Run fit.py first, and build bench_camera_scan. The words before the scorecard are that program's.
"""
import json
import os
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CACHE = Path(os.environ.get("CAMERA_FIT", Path(tempfile.gettempdir()) / "camera-fit"))
SCAN = ROOT / "build/bench_camera_scan"


def folds() -> dict[str, list[str]]:
    return json.loads((CACHE / "fold_0.json").read_text())["about"]["cameras_by_fold"]


def scan_clip(words: list[str]) -> None:
    """A clip's name begins with that of the camera that it was made from, if it has one."""
    clip = Path(words[-1]).name
    fold = next(
        (name for name, cameras in folds().items() if clip.startswith(tuple(cameras))), "fold_0"
    )
    os.execv(SCAN, [str(SCAN), str(CACHE / f"{fold}.json"), *words])


def score_field(words: list[str], scorecard: list[str]) -> None:
    """Its films have no names, so it is run once for each fold, and its lines are added up."""
    field = json.loads((Path(scorecard[0]).parents[1] / "data/field/labels.json").read_text())
    groups: dict[str, Counter] = defaultdict(Counter)
    for fold, cameras in folds().items():
        command = " ".join([str(SCAN), str(CACHE / f"{fold}.json"), *words, "{}"])
        only = [camera for camera in cameras if camera in field]
        for line in subprocess.check_output(
            [*scorecard, command, "--only", *only], text=True
        ).splitlines()[:-1]:
            name, *figures = line.split()
            if figures[0] == "found":
                groups[name].update(dict(zip(figures[::2], map(float, figures[1::2]))))
            else:
                print(line)
    for name, group in groups.items():
        print(f"{name:12}", *(f"{key} {value:<5g}" for key, value in group.items()))
    total = {
        key: sum(group[key] for group in groups.values())
        for key in ("found", "faults", "named", "dated", "false")
    }
    if watched := [group for group in groups.values() if group["days"] >= 3]:
        total["mean_camera_false_a_week"] = sum(group["false_a_week"] for group in watched) / len(
            watched
        )
        total["blind"] = sum(group["blind"] * group["days"] for group in watched) / sum(
            group["days"] for group in watched
        )
    print(json.dumps({key: round(value, 3) for key, value in total.items()}))


def main() -> None:
    if sys.argv[1:2] == ["--clip"]:
        return scan_clip(sys.argv[2:])
    first = next((n for n, word in enumerate(sys.argv) if n and Path(word).is_file()), None)
    if first is None:
        sys.exit(__doc__)
    words, scorecard = sys.argv[1:first], sys.argv[first:]
    if Path(scorecard[0]).name == "field":
        return score_field(words, scorecard)
    subprocess.run([*scorecard, " ".join([__file__, "--clip", *words, "{}"])], check=True)


if __name__ == "__main__":
    main()
