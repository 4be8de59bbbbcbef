#!/usr/bin/python3
"""Times `topowatch report` on a made-up year: report_cost.py [CAMERAS]

Each camera has a line an hour, two pictures a day, and an outage a week. The cameras' files are
links to one camera's, so the disk holds little and reads come from the cache.
"""
import datetime as dt
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BINARY = os.environ.get("TOPOWATCH", Path(__file__).resolve().parents[2] / "build/topowatch")
END = dt.datetime.now(dt.timezone.utc).replace(microsecond=0)
HOURS = [END - dt.timedelta(hours=back) for back in range(365 * 24, 0, -1)]


def stamp(moment):
    return moment.strftime("%Y-%m-%dT%H:%M:%S.000Z")


def line(**fields):
    return json.dumps(fields, separators=(",", ":")) + "\n"


def write_history(history, names):
    first = history / names[0]
    first.mkdir(parents=True)
    quality = {"sharpness": 0.771, "brightness": 0.432, "glare": 0.001, "detail": 0.912}
    for hour in HOURS:
        with open(first / f"{hour:%Y-%m}.jsonl", "a") as month:
            month.write(line(time=stamp(hour), findings=[], quality=quality))
    days = [f"{hour:%F}-{part}" for hour in HOURS[::24] for part in ("day", "night")]
    for picture in ("latest", "reference", *days):
        (first / f"{picture}.jpg").write_bytes(os.urandom(24 << 10))
    for name in names[1:]:
        (history / name).symlink_to(first)


def write_outages(state, names):
    with open(state / "alerts.jsonl", "w") as log, open(
        state / "history/states.log", "w"
    ) as states:
        for week in HOURS[:: 7 * 24]:
            back = week + dt.timedelta(minutes=10)
            for when, kind, word in (week, "lost", "lost"), (back, "restored", "watched"):
                for name in names:
                    key = f"{name}-{when.timestamp():.0f}"
                    log.write(line(id=key, type=f"source_{kind}", source=name, time=stamp(when)))
                    states.write(f"{when.timestamp() * 1000:.0f} {word} {name}\n")
        states.write(f"{END.timestamp() * 1000:.0f}\n")


def main(cameras=1000):
    names = [f"camera-{number}" for number in range(int(cameras))]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_history(folder / "state/history", names)
        write_outages(folder / "state", names)
        config = folder / "site.yaml"
        config.write_text(json.dumps({"sources": [{"name": one, "url": "demo:"} for one in names]}))
        for flags in ["--json"], ["--csv", folder / "r.csv"], ["--html", folder / "r.html"]:
            before, began = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.monotonic()
            command = [BINARY, "report", "--config", config, "--since", "366d", *flags]
            printed = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
            assert all(json.loads(row)["incidents"] == 53 for row in printed.splitlines())
            cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
            print(f"{flags[0]:7} {cpu:5.1f} s of CPU, {time.monotonic() - began:5.1f} s in all")


if __name__ == "__main__":
    main(*sys.argv[1:])
