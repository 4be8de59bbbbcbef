#!/usr/bin/python3
"""Many live cameras on one machine, which also serves them: what they cost while all is quiet, and
how late the alerts come when one is covered, and when all the others are at once."""
import argparse
import json
import statistics
import time
from datetime import datetime
from pathlib import Path

import harness
from harness import FULL_HD, H264, H265, SUBSTREAM, Coding, Daemon, Size

SETTLING_SECONDS = 16  # with the measurement, long enough for the rings to fill
COVER_AT = 0.4  # seconds after a key frame, so that most of a gap passes before the next
PATIENCE_SECONDS = 90
FAULTY_GROUPS = 3  # in the loop, since a key frame that repeats itself looks frozen
# By the kind of their alerts. A blank picture is confirmed by fewer key frames than other faults.
FAULTS = {"covered": "drawbox=c=0x101010:t=fill", "defocused": "gblur=sigma=24"}


def covered_clip(footage: Path, size: Size, coding: Coding, kind: str = "covered") -> Path:
    """The traffic for a moment, and then a faulty, noisy picture for longer than we wait."""
    cover = f"{FAULTS[kind]}:enable='gte(t,{COVER_AT})',noise=c0s=3:c0f=t"
    codec, name = coding.arguments(size), f"{kind}-{coding.name}"
    seconds = (1 + FAULTY_GROUPS) * coding.key_seconds
    start = harness.clip(footage, size, seconds, codec, name, cover)
    path = start.with_stem(start.stem + "-long")
    if not path.exists():
        loop = harness.after_first_group(start, coding)
        rounds = PATIENCE_SECONDS // (FAULTY_GROUPS * coding.key_seconds) + 2
        path.write_bytes(start.read_bytes() + loop * rounds)
    return path


def alerts(daemon: Daemon) -> list[dict[str, str]]:
    lines = (daemon.state / "alerts.jsonl").read_text().split("\n")[:-1]
    return [json.loads(line) for line in lines]


def delays(daemon: Daemon, count: int, kind: str) -> tuple[list[float], float]:
    """Of the cameras that report the fault from now on, and the most memory in use meanwhile."""
    megabytes, reported, covered_at = 0.0, {}, time.time() + COVER_AT
    earlier = len(alerts(daemon))
    while len(reported) < count and time.time() < covered_at + PATIENCE_SECONDS:
        time.sleep(0.5)
        megabytes = max(megabytes, harness.usage_so_far(daemon.pid).megabytes)
        news = alerts(daemon)[earlier:]
        reported = {one["source"]: one for one in news if one.get("kind") == kind}
    times = [datetime.fromisoformat(one["time"]).timestamp() for one in reported.values()]
    return [at - covered_at for at in times], megabytes


def trial(size: Size, coding: Coding, options: argparse.Namespace) -> list[str]:
    footage, count, seconds, kind = options.footage, options.cameras, options.seconds, options.fault
    traffic = harness.camera_clip(footage, size, coding)
    covered = covered_clip(footage, size, coding, kind)
    with harness.camera_rig() as rig:
        urls = [rig.play("gate", traffic)] + [rig.play("street", traffic)] * (count - 1)
        with harness.daemon_watching(urls) as daemon:
            time.sleep(SETTLING_SECONDS)
            dropped = sum(daemon.metrics()["frames_dropped_total"])
            ours, server = harness.cores_used([daemon.pid, rig.pid], seconds)
            dropped = sum(daemon.metrics()["frames_dropped_total"]) - dropped
            quiet = harness.usage_so_far(daemon.pid).megabytes
            rig.play("gate", covered)
            alone = delays(daemon, 1, kind)[0]
            rig.play("street", covered)
            late, peak = delays(daemon, count - 1, kind)
            others = len(alerts(daemon)) - len(late) - len(alone)
    return [
        f"{count} of {harness.name_of(size)}, {coding}",
        f"{ours:.2f} ({server:.2f})",
        f"{quiet / count:.0f} MB ({peak / count:.0f})",
        f"{dropped:.0f}",
        str(others),
        str(len(late) + len(alone)),
        f"{alone[0]:.1f} s" if alone else "",
        f"{statistics.median(late):.1f} s, {max(late):.1f} s" if late else "",
    ]


if __name__ == "__main__":
    parser = harness.arguments(__doc__, seconds=16)
    parser.add_argument("--cameras", type=int, default=150)
    parser.add_argument("--substreams", action="store_true", help="640 x 360 instead of 1080p")
    parser.add_argument("--fault", choices=FAULTS, default="covered")
    harness.add_codings(parser, [H264, H265])
    options = parser.parse_args()
    size = SUBSTREAM if options.substreams else FULL_HD
    harness.print_table(
        [
            "cameras",
            "cores (the server's)",
            f"memory each (when {options.fault})",
            "dropped frames",
            "other alerts",
            "faults reported",
            f"one {options.fault}",
            f"all {options.fault}: median, last",
        ],
        (trial(size, coding, options) for coding in options.codings),
    )
