#!/usr/bin/python3
"""What many snapshot URLs cost one daemon, once each has filled its history of pictures."""
import time

import harness
from harness import SMALL, Coding

if __name__ == "__main__":
    parser = harness.arguments(__doc__, seconds=200)
    parser.add_argument("--sources", type=int, default=1000)
    parser.add_argument("--every", type=float, default=5, help="seconds between two polls")
    options = parser.parse_args()
    with harness.camera_rig() as rig:
        url = harness.serve(rig, options.footage, SMALL, Coding("mjpeg")) + "/snapshot"
        with harness.daemon_watching([url] * options.sources, 2, every=options.every) as daemon:
            time.sleep(options.seconds * 0.75)
            ours, server = harness.cores_used([daemon.pid, rig.pid], options.seconds * 0.25)
            usage, metrics = harness.usage_so_far(daemon.pid), daemon.metrics()
    harness.print_table(
        ["snapshot sources", "pictures judged, at fewest", "cores (the server's)", "threads",
         "open files", "memory"],
        [[f"{options.sources} of {harness.name_of(SMALL)}, every {options.every:g} s",
          f"{min(metrics['frames_analysed_total']):.0f}", f"{ours:.2f} ({server:.2f})",
          usage.threads, usage.files, f"{usage.megabytes:.0f} MB"]],
    )
