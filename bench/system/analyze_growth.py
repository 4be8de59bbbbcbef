#!/usr/bin/python3
"""What ten times the rows or frames cost `analyze`, and what a second thread gains."""
import json
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from harness import BINARY, print_table, run_to_end

from analysis_inputs import frames_with_spot, steps, write_stack, write_table

ROWS_BETWEEN_CHANGES = 2000


def compare(name: str, paths: list[Path], *flags: str) -> list[str]:
    one, ten = (run_to_end(BINARY, "analyze", path, *flags) for path in paths)
    return [
        name,
        f"{one.cpu_seconds:.1f} s to {ten.cpu_seconds:.1f} s",
        f"{ten.cpu_seconds / one.cpu_seconds:.1f}",
        f"{one.megabytes:.0f} MB to {ten.megabytes:.0f} MB",
    ]


def changes_in(rows: int) -> range:
    return range(ROWS_BETWEEN_CHANGES, rows, ROWS_BETWEEN_CHANGES)


def growth(folder: Path, stacks: list[Path], several: list[Path]) -> Iterator[list[str]]:
    single = [write_table(folder / f"{n}.csv", steps(n, [n // 2], 2)) for n in (10_000, 100_000)]
    yield compare("10,000 to 100,000 rows of 2 columns", single)
    yield compare("the same with `--multi`, and 4 to 49 changes", several, "--multi")
    yield compare("200 to 2,000 frames of 256 x 256", stacks)


def wall_seconds(stack: Path, threads: int) -> float:
    began = time.monotonic()
    run_to_end(BINARY, "analyze", stack, "--threads", threads)
    return time.monotonic() - began


def found_changes(table: Path, truth: range) -> list[int]:
    output = subprocess.check_output([BINARY, "analyze", table, "--multi", "--json"])
    found = [json.loads(line)["frame"] for line in output.splitlines()]
    hits = sum(any(abs(frame - change) <= 10 for frame in found) for change in truth)
    return [len(truth), hits, len(found) - hits]


def main(folder: Path) -> None:
    stacks = [
        write_stack(folder / f"{n}.tif", frames_with_spot(n, n // 2, side=256)) for n in (200, 2000)
    ]
    several = [
        write_table(folder / f"several-{n}.csv", steps(n, changes_in(n), 2))
        for n in (10_000, 100_000)
    ]
    heads = ["ten times as much", "CPU time", "ratio", "peak memory"]
    print_table(heads, growth(folder, stacks, several))
    heads = ["changes in 100,000 rows", "found within 10 rows", "others reported"]
    print_table(heads, [found_changes(several[1], changes_in(100_000))])
    one, two = (min(wall_seconds(stacks[1], threads) for _ in range(3)) for threads in (1, 2))
    heads = ["2,000 frames on one thread", "on two", "speed-up"]
    print_table(heads, [[f"{one:.2f} s", f"{two:.2f} s", f"{one / two:.2f}"]])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
