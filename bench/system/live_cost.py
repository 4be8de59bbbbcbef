#!/usr/bin/python3
"""The CPU that `run` needs for a live 1080p camera, against Motion watching it at the same time."""
import contextlib
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import harness
from harness import CODINGS, FPS, FULL_HD, Coding, Size

MOTION_CONFIG = """
netcam_url {url}
netcam_params rtsp_transport=tcp
width {size[0]}
height {size[1]}
framerate {fps}
movie_output off
picture_output off
webcontrol_port 0
stream_port 0
target_dir {folder}
"""
# Motion's lowest rate, at a size near to the one that topowatch analyses.
CHEAPEST_SIZE, CHEAPEST_FPS = (160, 96), 2


@contextlib.contextmanager
def motion_watching(url: str, size: Size, fps: int) -> Iterator[int]:
    with tempfile.TemporaryDirectory() as folder:
        config, log = Path(folder, "motion.conf"), Path(folder, "motion.log")
        config.write_text(MOTION_CONFIG.format(url=url, size=size, fps=fps, folder=folder))
        with harness.running("motion", "-n", "-c", config, "-l", log, log=log) as motion:
            harness.wait_for_line(log, r"Camera \(.*\) connected")
            yield motion.pid


def measure(footage: Path, coding: Coding, seconds: int) -> list[str]:
    with (
        harness.camera_rig() as rig,
        motion_watching(url := harness.serve(rig, footage, FULL_HD, coding), FULL_HD, FPS) as usual,
        motion_watching(url, CHEAPEST_SIZE, CHEAPEST_FPS) as cheapest,
        harness.daemon_watching([url]) as daemon,
    ):
        time.sleep(max(10, 2 * coding.key_seconds))  # for its pace and its packets to be learnt
        full, least, ours = harness.cores_used([usual, cheapest, daemon.pid], seconds)
        assert daemon.metrics()["frames_dropped_total"] == [0], "the machine is busy"
        assert daemon.metrics()["frames_damaged_total"] == [0]
    shares = [f"{share:.1%}" for share in (full, least, ours)]
    return [str(coding), *shares, f"{ours / full:.2f}", f"{ours / least:.2f}"]


if __name__ == "__main__":
    parser = harness.arguments(__doc__, seconds=20)
    harness.add_codings(parser, [one for one in CODINGS if one.key_seconds <= 10])
    options = parser.parse_args()
    with ThreadPoolExecutor(2) as pool:
        harness.print_table(
            ["of a core, at 1080p", "Motion", "its cheapest", "`run`", "/ Motion", "/ cheapest"],
            pool.map(lambda one: measure(options.footage, one, options.seconds), options.codings),
        )
