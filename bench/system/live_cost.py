#!/usr/bin/python3
"""The CPU that `run` needs for a live 1080p camera, against Motion watching it at the same time."""
import tempfile
from pathlib import Path

import harness
from harness import FPS, FULL_HD

MOTION_CONFIG = """
netcam_url {url}
netcam_params rtsp_transport=tcp
width {width}
height {height}
framerate {fps}
movie_output off
picture_output off
webcontrol_port 0
stream_port 0
target_dir {folder}
"""


def measure(footage: Path, seconds: int) -> list[list[str]]:
    with harness.camera_rig() as rig, tempfile.TemporaryDirectory() as folder:
        url = harness.serve(rig, footage, FULL_HD)
        config, log = Path(folder, "motion.conf"), Path(folder, "motion.log")
        width, height = FULL_HD
        config.write_text(
            MOTION_CONFIG.format(url=url, width=width, height=height, fps=FPS, folder=folder)
        )
        with harness.running("motion", "-n", "-c", config, "-l", log, log=log) as motion:
            harness.wait_for_line(log, r"Camera \(.*\) connected")
            with harness.daemon_watching([url]) as daemon:
                pids = [motion.pid, daemon.pid]
                cores = harness.cores_used(pids, seconds)
                memory = [harness.usage_so_far(pid).megabytes for pid in pids]
                assert daemon.metrics()["frames_dropped_total"] == [0], "the machine is too busy"
    return [
        [name, f"{share:.1%}", f"{share / cores[0]:.2f}", f"{megabytes:.0f} MB"]
        for name, share, megabytes in zip(["Motion, recording off", "`run`"], cores, memory)
    ]


if __name__ == "__main__":
    options = harness.arguments(__doc__, seconds=40).parse_args()
    harness.print_table(
        ["one live 1080p camera", "of a core", "against Motion", "memory"],
        measure(options.footage, options.seconds),
    )
