#!/usr/bin/python3
"""The CPU time of `scan` on 1080p H.264, against that of only decoding it with FFmpeg."""
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

from harness import BINARY, arguments, full_hd_clips, print_table, run_to_end


def summary(ratios: Sequence[float]) -> str:
    return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def rows(footage: Path, seconds: int, repeats: int) -> Iterator[list[str]]:
    for name, path in full_hd_clips(footage, seconds):
        commands = [
            ("ffmpeg", "-v", "error", "-threads", "1", "-i", path, "-f", "null", "-"),
            (BINARY, "scan", "--json", path),
            (BINARY, "scan", "--json", "--economy", path),
        ]
        rounds = [[run_to_end(*words).cpu_seconds for words in commands] for _ in range(repeats)]
        ratios = [[ours / theirs for ours in others] for theirs, *others in rounds]
        decoding = statistics.median(theirs for theirs, *_ in rounds)
        yield [name, f"{decoding:.2f} s", *map(summary, zip(*ratios))]


if __name__ == "__main__":
    parser = arguments(__doc__, seconds=30)
    parser.add_argument("--repeats", type=int, default=11, help="rounds of the three commands")
    options = parser.parse_args()
    print_table(
        [f"{options.seconds} s of 1080p", "FFmpeg", "`scan` / FFmpeg", "`--economy` / FFmpeg"],
        rows(options.footage, options.seconds, options.repeats),
    )
