#!/usr/bin/python3
"""Reruns the benchmarks of docs/performance.md, and puts their tables in place."""
import argparse
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs/performance.md"
BLOCK = re.compile(r"<!-- measured -->\n`([^`]+)`\n.*?<!-- end -->", re.S)


def refresh(command: str) -> bool:
    print(command, file=sys.stderr)
    done = subprocess.run(command.split(), cwd=ROOT, stdout=subprocess.PIPE, text=True)
    print(done.stdout, flush=True)
    if done.returncode == 0:
        block = f"<!-- measured -->\n`{command}`\n\n{done.stdout.strip()}\n\n<!-- end -->"
        page = PAGE.read_text()
        PAGE.write_text(BLOCK.sub(lambda old: block if old[1] == command else old[0], page))
    return done.returncode == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="run only the commands that hold one of these")
    names = parser.parse_args().names or [""]
    commands = [one for one in BLOCK.findall(PAGE.read_text()) if any(n in one for n in names)]
    if not commands:
        parser.error("no command on the page holds any of these names")
    if failed := [command for command in commands if not refresh(command)]:
        sys.exit("failed, and left as they were: " + ", ".join(failed))


if __name__ == "__main__":
    main()
