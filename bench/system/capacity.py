#!/usr/bin/python3
"""Many live cameras on one machine, which also serves them: what they cost while all is quiet, and
how late the alerts come when one is covered, and when all the others are at once."""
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


def covered_clip(footage: Path, size: Size, coding: Coding) -> Path:
    """The traffic for a moment, and then a dark, noisy picture for longer than we wait."""
    cover = f"drawbox=c=0x101010:t=fill:enable='gte(t,{COVER_AT})',noise=c0s=3:c0f=t"
    codec, name = coding.arguments(size), f"covered-{coding.name}"
    start = harness.clip(footage, size, 2 * coding.key_seconds, codec, name, cover)
    path = start.with_stem(start.stem + "-long")
    if not path.exists():
        second_half = f"-c copy -bsf:v noise=drop=lt(n\\,{coding.key_seconds * harness.FPS})"
        dark = harness.ffmpeg("-i", start, second_half, codec[codec.rindex("-f "):], "-")
        path.write_bytes(start.read_bytes() + dark * (2 * PATIENCE_SECONDS // coding.key_seconds))
    return path


def alerts(daemon: Daemon) -> list[dict[str, str]]:
    lines = (daemon.state / "alerts.jsonl").read_text().split("\n")[:-1]
    return [json.loads(line) for line in lines]


def delays(daemon: Daemon, count: int) -> tuple[list[float], float]:
    """Of the cameras that report a cover from now on, and the most memory in use meanwhile."""
    megabytes, reported, covered_at = 0.0, {}, time.time() + COVER_AT
    earlier = len(alerts(daemon))
    while len(reported) < count and time.time() < covered_at + PATIENCE_SECONDS:
        time.sleep(0.5)
        megabytes = max(megabytes, harness.usage_so_far(daemon.pid).megabytes)
        news = alerts(daemon)[earlier:]
        reported = {one["source"]: one for one in news if one.get("kind") == "covered"}
    times = [datetime.fromisoformat(one["time"]).timestamp() for one in reported.values()]
    return [at - covered_at for at in times], megabytes


def trial(footage: Path, size: Size, coding: Coding, count: int, seconds: int) -> list[str]:
    traffic = harness.camera_clip(footage, size, coding)
    covered = covered_clip(footage, size, coding)
    with harness.camera_rig() as rig:
        urls = [rig.play("gate", traffic)] + [rig.play("street", traffic)] * (count - 1)
        with harness.daemon_watching(urls) as daemon:
            time.sleep(SETTLING_SECONDS)
            dropped = sum(daemon.metrics()["frames_dropped_total"])
            ours, server = harness.cores_used([daemon.pid, rig.pid], seconds)
            dropped = sum(daemon.metrics()["frames_dropped_total"]) - dropped
            quiet = harness.usage_so_far(daemon.pid).megabytes
            rig.play("gate", covered)
            alone = delays(daemon, 1)[0]
            rig.play("street", covered)
            late, peak = delays(daemon, count - 1)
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
    harness.add_codings(parser, [H264, H265])
    options = parser.parse_args()
    size = SUBSTREAM if options.substreams else FULL_HD
    harness.print_table(
        [
            "cameras",
            "cores (the server's)",
            "memory each (when covered)",
            "dropped frames",
            "other alerts",
            "covers reported",
            "one covered",
            "all covered: median, last",
        ],
        (
            trial(options.footage, size, coding, options.cameras, options.seconds)
            for coding in options.codings
        ),
    )
