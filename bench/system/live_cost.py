#!/usr/bin/python3
"""The CPU that `run` needs for a live 1080p camera, against Motion watching it at the same time."""
import subprocess
import tempfile
from pathlib import Path

import harness
from harness import FPS, FULL_HD, Cameras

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


def stream(rig: Cameras, recording: Path, folder: str) -> str:
    """Serves the recording's own packets."""
    clip = Path(folder, "clip.h264")
    repack = "-c copy -bsf:v h264_mp4toannexb,h264_metadata=aud=insert"
    harness.ffmpeg("-i", recording, repack, clip)
    query = "ffprobe -v error -show_entries packet=pts_time,dts_time -of default=nw=1:nk=1".split()
    times = list(map(float, subprocess.check_output([*query, recording]).split()))
    camera = rig.add(fps=FPS)
    camera.play(clip, [round((pts - dts) * FPS) for pts, dts in zip(times[::2], times[1::2])])
    return str(camera.direct_url)


def measure(recording: Path, seconds: int) -> list[str]:
    with harness.camera_rig() as rig, tempfile.TemporaryDirectory() as folder:
        url = stream(rig, recording, folder)
        config, log = Path(folder, "motion.conf"), Path(folder, "motion.log")
        width, height = FULL_HD
        config.write_text(
            MOTION_CONFIG.format(url=url, width=width, height=height, fps=FPS, folder=folder)
        )
        with harness.running("motion", "-n", "-c", config, "-l", log, log=log) as motion:
            harness.wait_for_line(log, r"Camera \(.*\) connected")
            with (
                harness.daemon_watching([url]) as usual,
                harness.daemon_watching([url], economy=True) as economy,
            ):
                theirs, *ours = harness.cores_used([motion.pid, usual.pid, economy.pid], seconds)
                for daemon in (usual, economy):
                    assert daemon.metrics()["frames_dropped_total"] == [0], "the machine is busy"
                    assert daemon.metrics()["frames_damaged_total"] == [0]
    return [f"{theirs:.1%} of a core", *(f"{share / theirs:.2f}" for share in ours)]


if __name__ == "__main__":
    options = harness.arguments(__doc__, seconds=30).parse_args()
    harness.print_table(
        ["one live 1080p camera", "Motion", "`run` / Motion", "`economy` / Motion"],
        (
            [name, *measure(recording, options.seconds)]
            for name, recording in harness.full_hd_clips(options.footage, options.seconds)
        ),
    )
