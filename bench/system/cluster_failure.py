#!/usr/bin/python3
"""Snapshot sources on several workers and three NATS servers, all on this machine. One worker is
killed: how long until the others have claimed its sources, and until they judge them?"""
import time

import harness
from cluster_cost import sent, site
from daemon_process import Daemon, wait_until
from harness import SMALL, Coding


def take_over(victim: Daemon, survivors: list[Daemon]) -> tuple[int, float, float]:
    """How many sources it held, and the seconds until the last is claimed and is judged."""
    worker = victim.folder.name
    names = [name for name, one in victim.sources().items() if one["worker"] == worker]
    victim.kill()
    killed_at = time.monotonic()

    def seconds_until(what: str, frames: int) -> float:
        def holds() -> bool:
            time.sleep(0.5)
            seen = survivors[0].sources()
            return all(seen[name].get("worker") not in (None, worker)
                       and seen[name].get("frames_analysed", 0) >= frames for name in names)

        wait_until(holds, what, timeout=300)
        return time.monotonic() - killed_at

    return len(names), seconds_until("the claims", 0), seconds_until("their pictures", 1)


if __name__ == "__main__":
    parser = harness.arguments(__doc__, seconds=60)
    parser.add_argument("--sources", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=4)
    parser.add_argument("--every", type=float, default=5, help="seconds between two polls")
    options = parser.parse_args()
    with harness.camera_rig() as rig:
        url = harness.serve(rig, options.footage, SMALL, Coding("mjpeg")) + "/snapshot"
        with site([url] * options.sources, options.workers, True, every=options.every) as parts:
            nats, workers = parts
            before = sent(nats)
            cores = harness.cores_used([one.process.pid for one in workers], options.seconds)
            traffic = sent(nats) - before
            megabytes = max(harness.usage_so_far(one.process.pid).megabytes for one in workers)
            moved, claimed, judged = take_over(workers[-1], workers[:-1])
    harness.print_table(
        ["sources", "workers", "busiest worker", "all send, a second", "moved", "claimed after",
         "judged after"],
        [[options.sources, options.workers, f"{max(cores):.2f} cores, {megabytes:.0f} MB",
          f"{traffic['messages'] / options.seconds:.1f} messages, "
          f"{traffic['bytes'] / options.seconds / 1000:.1f} kB",
          moved, f"{claimed:.1f} s", f"{judged:.1f} s"]],
    )
