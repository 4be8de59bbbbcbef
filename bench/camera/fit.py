#!/usr/bin/python3 -B
"""Fits the camera detector, and writes the file that ships.

    bench/camera/fit.py DATA

DATA holds field/, real/ and footage/ of the reference data. The cameras are dealt into three folds.
Each is scored by a fit to the other two, and the thresholds come from those scores. The folds' own
fits are left in the cache, for left_out.py. It takes about a quarter of an hour on two cores.
"""
import argparse
import json
import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the products are small, and the result then repeats
import examples  # noqa: E402
import numpy as np  # noqa: E402
import regression  # noqa: E402
import rows  # noqa: E402
from examples import Examples  # noqa: E402
from regression import Layer, Training  # noqa: E402
from rig import FEATURES, KINDS  # noqa: E402

ROOT = Path(__file__).resolve().parents[2]
CACHE = Path(tempfile.gettempdir()) / "camera-fit"
FOLDS = 3
# As in core/detector/camera/measure/features.hpp.
MAPS, OF_MAP, PLAIN, LEVEL = 6, 41, 5, -13
FSTAT = [k * OF_MAP + f for k in range(MAPS) for f in range(PLAIN, OF_MAP)]
# f_stat has many columns, and at full weight they learn the cameras of the fit by heart.
TRUST = np.where(np.isin(np.arange(FEATURES["views"]), FSTAT), 0.3, 1)
# The false share for a sudden change in video. Nearly all of the sound rows that reach it show a
# drawn switch of light or a cleaning, which real video has a few times a day at most.
VIDEO_STEP_SHARE = 0.016
FALLS = np.array([-1, -1, -1, 1, 1, 1])
SHIFTS = {"shifted": examples.MOVED_SHARE, "nudged": 0.02}
Json = dict[str, Any]


@dataclass(frozen=True)
class Plan:
    sort: str
    classes: list[str]
    training: Training
    false_share: float  # of the sound rows that may reach an alert; many are drawn to be hard
    doubt_share: float  # of the sound pictures that may be looked at more closely


PLANS = {
    "holds": Plan("views", KINDS, Training(96, 28000, 0.1, 0.05, TRUST), 0.0055, 0.03),
    "days": Plan("days", KINDS[:-1], Training(48, 8000, 1.5, 0.3, TRUST), 0.001, 0.03),
    "objects": Plan("objects", ["normal", "object"], Training(64, 30000, 0.1, 0.02), 0.0003, 0.01),
}


def deal(files: dict[str, Path]) -> dict[str, int]:
    """By size, so that each fold has its share of the cameras with weeks of pictures."""
    order = sorted(files, key=lambda camera: -files[camera].stat().st_size)
    return {camera: place % FOLDS for place, camera in enumerate(order)}


def fault_odds(layers: list[Layer], features: np.ndarray) -> np.ndarray:
    logits = np.float64(regression.logits(layers, features))
    return np.logaddexp.reduce(logits[:, 1:] - logits[:, :1], axis=1)


def thresholds(plan: Plan, known: Examples, odds: np.ndarray) -> Json:
    lasted = known.rows[:, examples.LASTED] == 1
    held, single = (lasted, ~lasted) if plan.sort == "views" else (lasted | True,) * 2
    sound = known.labels == 0
    alert = np.quantile(odds[held & sound], 1 - plan.false_share)
    episodes = [np.unique(known.episodes[held & ~sound & so]) for so in (odds > alert, True)]
    video = {}
    if plan.sort == "views":
        in_video = held & sound & (known.rows[:, examples.PACE] == 0)
        video["step_alert"] = np.quantile(odds[in_video], 1 - VIDEO_STEP_SHARE)
    return video | {
        "alert": alert,
        "doubt": np.quantile(odds[single & sound], 1 - plan.doubt_share),
        "sound": np.quantile(odds[single & ~sound], 0.05),
        "left_out": {
            "sound_rows": int(np.sum(held & sound)),
            "false_share": plan.false_share,
            "faults": len(episodes[1]),
            "found": len(episodes[0]),
        },
    }


def logistic(columns: np.ndarray, faulty: np.ndarray, ridge: float) -> np.ndarray:
    """The coefficients, without the intercept, when both classes weigh the same."""
    design = np.c_[np.float64(columns - columns.mean(0)), np.ones(len(columns))]
    weights, beta = np.where(faulty, 0.5 / faulty.sum(), 0.5 / (~faulty).sum()), np.zeros(
        design.shape[1]
    )
    for _ in range(12):
        chance = 1 / (1 + np.exp(-np.clip(design @ beta, -30, 30)))
        curvature = (design.T * (weights * chance * (1 - chance))) @ design + ridge * np.eye(
            len(beta)
        )
        beta += np.linalg.solve(curvature, design.T @ (weights * (faulty - chance)) - ridge * beta)
    return beta[:-1]


def prior_of(
    columns: np.ndarray,
    faulty: np.ndarray,
    sound: np.ndarray,
    cameras: np.ndarray,
    ridge: float = 1e-3,
) -> Json:
    """The paper's data-driven prior: beta's mean and covariance over the cameras' own fits."""
    chosen = [(cameras == one) & (faulty | sound) for one in np.unique(cameras)]
    betas = np.array(
        [
            logistic(columns[rows], faulty[rows], ridge)
            for rows in chosen
            if min(faulty[rows].sum(), sound[rows].sum()) >= 5
        ]
    )
    return {"mean": betas.mean(0), "covariance": np.cov(betas.T).ravel()} if len(betas) > 2 else {}


def bclr_of(known: Examples, odds: np.ndarray, classes: list[str]) -> Json:
    """How each map becomes a column, and the priors on those columns' coefficients."""
    maps = known.rows[:, : MAPS * OF_MAP].reshape(-1, MAPS, OF_MAP)
    some = slice(None, None, len(maps) // 40000 + 1)
    weights = np.array([logistic(maps[some, k], known.labels[some] > 0, 0.03) for k in range(MAPS)])
    columns = np.c_[
        np.einsum("nkf,kf->nk", maps, weights) * FALLS,
        np.minimum(known.shifts / examples.MOVED_SHARE, 2),
        known.rows[:, LEVEL],
        np.clip(odds, -8, 8),
    ]
    sound = (known.labels == 0) & (known.shifts < 0.75 * SHIFTS["nudged"])
    faults = {name: known.labels == number for number, name in enumerate(classes) if number}
    faults["any"] = known.labels > 0
    priors = {
        name: prior_of(columns, faulty, sound & ~faulty, known.cameras)
        for name, faulty in faults.items()
    }
    # A shift is measured, so nothing else has a say in its date.
    only_shift = columns * (np.arange(columns.shape[1]) == MAPS)
    for name, least in SHIFTS.items():
        priors[name] = prior_of(only_shift, known.shifts >= least, sound, known.cameras, 1e-4)
    return {"map_weights": weights, "priors": {name: one for name, one in priors.items() if one}}


def fit_folds(plan: Plan, known: Examples, folds: dict[str, int]) -> list[Json]:
    """The fit without each fold, and then the fit to all."""
    fold = np.vectorize(folds.get)(known.cameras)
    weights, odds, fits = known.weights(), np.zeros(len(fold)), []
    for left_out in range(FOLDS + 1):
        fits.append(
            regression.fit(
                known.rows,
                known.labels,
                weights * (fold != left_out),
                len(plan.classes),
                plan.training,
            )
        )
        odds[fold == left_out] = fault_odds(fits[-1], known.rows[fold == left_out])
    shared = {"classes": plan.classes, **thresholds(plan, known, odds)}
    results = []
    for left_out, layers in enumerate(fits):
        result = shared | {"layers": [{"weights": w.T, "offsets": [b]} for w, b in layers]}
        if plan.sort != "objects":
            single = (known.rows[:, examples.LASTED] == 0) & (fold != left_out)
            result |= bclr_of(known[single], odds[single], plan.classes)
        results.append(result)
    return results


def text_of(value: Any, digits: int = 3) -> str:
    """JSON with a line for each list of numbers. A covariance needs more digits to stay one."""
    if isinstance(value, dict):
        members = (
            f"{json.dumps(key)}: {text_of(one, 7 if key == 'covariance' else digits)}"
            for key, one in value.items()
        )
        return "{" + ",\n".join(members) + "}"
    if isinstance(value, (list, np.ndarray)):
        gap = ",\n" if isinstance(value[0], (dict, np.ndarray)) else ","
        return "[" + gap.join(text_of(one, digits) for one in value) + "]"
    if isinstance(value, (str, int)):
        return json.dumps(value)
    return f"{round(float(value), digits + 1):.{digits + 1}g}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument(
        "--cache", type=Path, default=CACHE, help="remove it once the features have changed"
    )
    parser.add_argument("--effort", type=float, default=1.2, help="scales the number of films")
    parser.add_argument(
        "--output", type=Path, default=ROOT / "core/detector/camera/model/fitted.json"
    )
    args = parser.parse_args()
    subprocess.run([ROOT / "tools/build", "bench_camera_rows"], check=True)
    files = rows.all_rows(ROOT / "build/bench_camera_rows", args.data, args.cache, args.effort)
    folds = deal(files)
    about = {
        "made_by": f"bench/camera/fit.py --effort {args.effort}; not to be edited",
        "from": "these cameras, as they are and with faults, lights and crowds drawn in",
        "cameras_by_fold": {f"fold_{k}": [c for c in files if folds[c] == k] for k in range(FOLDS)},
    }
    models: list[Json] = [{"about": about, "fstat": {}, "plain": {}} for _ in range(FOLDS + 1)]
    for part, plan in PLANS.items():
        known = examples.load(files, plan.sort)
        for name in ("fstat", "plain"):
            if name == "plain" and plan.sort == "objects":
                break  # it has no f_stat to leave out
            if name == "plain":
                known.rows[:, FSTAT] = 0
            for model, fitted in zip(models, fit_folds(plan, known, folds)):
                model[name][part] = fitted
            print(
                name,
                part,
                {key: fitted[key] for key in ("alert", "doubt", "sound", "left_out")},
                flush=True,
            )
    for model, path in zip(
        models, [*(args.cache / f"fold_{k}.json" for k in range(FOLDS)), args.output]
    ):
        path.write_text(text_of(model) + "\n")


if __name__ == "__main__":
    main()
