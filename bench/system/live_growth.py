#!/usr/bin/python3
"""How the daemon's CPU and memory grow with the number of live cameras."""
from collections.abc import Iterator
from pathlib import Path

import harness
from harness import FULL_HD, SMALL

COUNTS = {SMALL: [1, 4, 16, 64], FULL_HD: [1, 4]}


def rows(footage: Path, seconds: int) -> Iterator[list[str]]:
    for size, counts in COUNTS.items():
        for count in counts:
            with harness.camera_rig() as rig:
                with harness.daemon_watching([harness.serve(rig, footage, size)] * count) as daemon:
                    [cores] = harness.cores_used([daemon.pid], seconds)
                    megabytes = harness.usage_so_far(daemon.pid).megabytes
                    dropped = sum(daemon.metrics()["frames_dropped_total"])
            if count == 1:
                alone = megabytes
            yield [
                f"{count} of {harness.name_of(size)}",
                f"{cores:.1%}",
                f"{cores / count:.2%}",
                f"{megabytes:.0f} MB",
                f"{(megabytes - alone) / (count - 1):.1f} MB" if count > 1 else "",
                f"{dropped:.0f}",
            ]


if __name__ == "__main__":
    options = harness.arguments(__doc__, seconds=15).parse_args()
    harness.print_table(
        ["cameras", "of a core", "a camera", "memory", "a further camera", "dropped frames"],
        rows(options.footage, options.seconds),
    )
