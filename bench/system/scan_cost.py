#!/usr/bin/python3
"""The CPU time of `scan` on 1080p, against that of only decoding it with FFmpeg. The recording is a
loop, of which FFmpeg decodes one round. It ends on a key frame, or `scan` would decode the rest."""
import tempfile
from pathlib import Path

import harness
from harness import BINARY, CODINGS, FPS, FULL_HD, Coding, run_to_end


def measure(footage: Path, coding: Coding, seconds: int) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        once, path = Path(folder, "once.mp4"), Path(folder, "recording.mp4")
        stream = harness.camera_clip(footage, FULL_HD, coding)
        harness.ffmpeg(f"-r {FPS} -i", stream, "-c copy", once)
        loops = max(1, seconds // coding.seconds)
        frames = loops * coding.seconds * FPS + 1
        harness.ffmpeg(f"-stream_loop {loops} -i", once, f"-frames:v {frames} -c copy", path)
        decoding = ["ffmpeg", "-v", "error", "-threads", "1", "-i", once, "-f", "null", "-"]
        start_up = run_to_end(*decoding[:-3], "-frames:v", 1, *decoding[-3:]).cpu_seconds
        theirs = loops * (run_to_end(*decoding).cpu_seconds - start_up)
        ours = run_to_end(BINARY, "scan", "--json", path).cpu_seconds
    times = [f"{loops * coding.seconds} s", f"{theirs:.1f} s", f"{ours:.1f} s"]
    return [str(coding), *times, f"{ours / theirs:.3f}"]


if __name__ == "__main__":
    parser = harness.arguments(__doc__, seconds=900)
    harness.add_codings(parser, CODINGS)
    options = parser.parse_args()
    harness.print_table(
        ["1080p", "length", "FFmpeg", "`scan`", "`scan` / FFmpeg"],
        (measure(options.footage, one, options.seconds) for one in options.codings),
    )
