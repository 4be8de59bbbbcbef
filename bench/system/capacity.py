#!/usr/bin/python3
"""How many live cameras this machine holds with no dropped frame, while it also serves them."""
import os
from pathlib import Path

import harness
from harness import FPS, FULL_HD, SUBSTREAM, Size

CORES = len(os.sched_getaffinity(0))


def trial(footage: Path, size: Size, count: int, seconds: int) -> tuple[bool, float, float]:
    """Whether all kept up, and the cores that the daemon and the cameras' server used."""
    with harness.camera_rig() as rig:
        with harness.daemon_watching([harness.serve(rig, footage, size)] * count) as daemon:
            pids = [daemon.pid, rig.pid]
            before = [harness.usage_so_far(pid).cpu_seconds for pid in pids]
            rates = harness.rates(daemon, seconds)
            ours, server = (
                (harness.usage_so_far(pid).cpu_seconds - start) / seconds
                for pid, start in zip(pids, before)
            )
    # A lag that is still building up would end in drops after the trial.
    held = (
        max(rates["frames_dropped"]) == 0
        and max(rates["lag_seconds"]) < 1
        and min(rates["frames_read"]) > 0.97 * FPS
    )
    return held, ours, server


def capacity(footage: Path, size: Size, seconds: int, most: int) -> list[str]:
    """Aims at nine tenths of the machine from what each trial cost, and backs off on failure."""
    best, failed, count = None, most + 1, min(4, most)
    for _ in range(5):
        held, ours, server = trial(footage, size, count, seconds)
        if held:
            best = count, ours, server
            aim = int(0.9 * CORES * count / (ours + server))
        else:
            failed, aim = count, int(0.85 * count)
        count = min(aim, failed - 1)
        if count <= (1.03 * best[0] if best else 0):
            break
    count, ours, server = best or (0, 0.0, 0.0)
    return [harness.name_of(size), str(count), f"{ours:.2f}", f"{server:.2f}"]


if __name__ == "__main__":
    parser = harness.arguments(__doc__, seconds=15)
    parser.add_argument("--most", type=int, default=256, help="never try more cameras than this")
    options = parser.parse_args()
    harness.print_table(
        [f"{FPS} frames a second", f"cameras on {CORES} cores", "daemon's cores", "server's cores"],
        (
            capacity(options.footage, size, options.seconds, options.most)
            for size in (FULL_HD, SUBSTREAM)
        ),
    )
