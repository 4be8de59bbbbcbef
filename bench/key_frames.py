#!/usr/bin/python3
"""What judging key frames loses against decoding everything, on the scorecards as cameras would
encode them: without B-frames, and with a key frame every few seconds and at no other time."""
import argparse
import json
import os
import runpy
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path
from typing import Any

from reference_data import ROOT, reference_folder

Record = dict[str, Any]

BINARY = os.environ.get("TOPOWATCH", ROOT / "build/topowatch")
TEMPORARY = Path(tempfile.gettempdir())  # where the scorecards keep their clips
EVERY_FRAME = ("--analysis-fps", "8")  # the usual rate, but decoded whether suspicious or not
VIEW_FAULTS = ("covered", "moved", "defocused")
# These clips end before the default hold, and with a hold that short every frame is decoded.
CUT_SHORT = ("smoke", "noisy", "spots", "crate")
CODECS = {
    "H.264": "-c:v libx264 -preset superfast -crf 21 -bf 0 -sc_threshold 0",
    "H.265": "-c:v libx265 -preset ultrafast -crf 21"
    " -x265-params bframes=0:scenecut=0:open-gop=0:log-level=0",
}

REFERENCE = reference_folder()
sys.dont_write_bytecode = True
sys.path.insert(0, str(REFERENCE / "scorecard"))
ABRUPT: dict[str, Any] = runpy.run_path(str(REFERENCE / "scorecard/scorecard"))
EVERYDAY: dict[str, Any] = runpy.run_path(str(REFERENCE / "scorecard/everyday"))


def cases_of(scorecard: str, names: list[str]) -> list[Record]:
    def chosen(paths: list[Path]) -> list[Path]:
        return [path for path in paths if not names or path.stem in names]

    if scorecard == "real":  # a time-lapse has nothing between its key frames to pass over
        cases = EVERYDAY["real_cases"](REFERENCE / "data/real")
        return [case for case in cases if case["fps"] >= 1 and chosen([case["path"]])]
    cache = TEMPORARY / scorecard
    cache.mkdir(exist_ok=True)
    if scorecard == "scorecard":
        clips = chosen(sorted((REFERENCE / "data/footage").glob("*.mp4")))
        cases = [case for clip in clips for case in ABRUPT["cases"].build(clip, cache, 0)]
        return [case for case in cases if case["kind"] not in CUT_SHORT]
    stories, clips = EVERYDAY["stories"], chosen(EVERYDAY["CAMERAS"])
    return [case for clip in clips for case in stories.build(clip, cache, 0, stories.STORIES)]


def encoded(case: Record, codec: str, key_seconds: int) -> Path:
    path = TEMPORARY / "key_frames" / f"{case['path'].stem}.{codec}.{key_seconds}.mp4"
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        settings = f"-an -threads 1 {CODECS[codec]} -g {round(key_seconds * case['fps'])} -vsync 0"
        part = path.with_suffix(".part.mp4")
        words = ["ffmpeg", "-v", "error", "-y", "-i", case["path"], *settings.split(), part]
        subprocess.run(words, check=True)
        part.rename(path)
    return path


def scan(path: Path, *flags: str) -> list[Record]:
    output = subprocess.check_output([BINARY, "scan", "--json", *flags, path], text=True)
    return [one for one in map(json.loads, output.splitlines()) if one["type"] == "changepoint"]


def score(case: Record, alerts: list[Record]) -> tuple[int, int]:
    """Changes found, and false alerts."""
    if "optional" in case:
        counts = EVERYDAY["judge"](case, alerts)[0]
        return counts["hits"], counts["false"]
    judged = ABRUPT["judge"](case, alerts)
    return len(judged["delays"]), len(judged["false"])


def view_faults(ours: list[Record], full: list[Record]) -> list[tuple[Record, Record]]:
    """Each abrupt one that decoding everything reports, after our nearest alert."""
    return [
        (min(ours, key=lambda alert: abs(alert["frame"] - fault["frame"])), fault)
        for fault in full
        if ours and fault["kind"] in VIEW_FAULTS and fault["shape"] == "step"
    ]


def compare(cases: list[Record], codec: str, key_seconds: int) -> list[str]:
    scores, delays, shifts = [], [], []
    for case in cases:
        path = encoded(case, codec, key_seconds)
        ours, full = scan(path), scan(path, *EVERY_FRAME)
        scores.append((*score(case, ours), *score(case, full)))
        if scores[-1][:2] != scores[-1][2:]:
            print(path, "found and false:", scores[-1][:2], "for", scores[-1][2:], file=sys.stderr)
        for alert, fault in view_faults(ours, full):
            delays.append((alert["detected_frame"] - fault["detected_frame"]) / case["fps"])
            shifts.append(abs(alert["frame"] - fault["frame"]))
            if shifts[-1] or delays[-1] > 1:
                print(path, "moved by", shifts[-1], "and later by", delays[-1], file=sys.stderr)
    found, false, all_found, all_false = map(sum, zip(*scores))
    return [
        str(sum(len(case["changes"]) for case in cases)),
        f"{found} ({all_found})",
        f"{false} ({all_false})",
        f"{shifts.count(0)} of {len(shifts)}",
        f"{max(delays, default=0):.1f} s",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*", help="use only the footage of these names")
    parser.add_argument("--codecs", nargs="+", choices=CODECS, default=list(CODECS))
    parser.add_argument("--key-seconds", nargs="+", type=int, default=[2])
    cards = ["scorecard", "everyday", "real"]
    parser.add_argument("--scorecards", nargs="+", choices=cards, default=cards)
    options = parser.parse_args()
    print("| key frames (all frames) | changes | found | false | same frame | later by at most |")
    print("| --- " * 6 + "|")
    for scorecard in options.scorecards:
        cases = cases_of(scorecard, options.clips)
        for codec, seconds in product(options.codecs, options.key_seconds) if cases else []:
            row = [f"`{scorecard}`, {codec}, {seconds} s", *compare(cases, codec, seconds)]
            print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main()
