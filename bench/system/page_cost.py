#!/usr/bin/python3
"""What the HTTP server and an open page cost a camera."""
import contextlib
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import harness
from browser import Browser
from daemon_process import ANY_PORT, Daemon

CAMERAS = 4
WARM_UP_SECONDS = 8
PAGES = {"no page open": None, "the overview open": "", "one source open": "sources/c0"}


@contextlib.contextmanager
def started(folder: Path, config: dict[str, object]) -> Iterator[Daemon]:
    daemon = Daemon(harness.BINARY, folder, config)
    try:
        yield daemon.start()
    finally:
        daemon.kill()


def camera_costs(folder: Path, footage: Path, seconds: int) -> Iterator[list[str]]:
    """Two daemons watch the same cameras at the same time, one of them without a server."""
    with harness.camera_rig() as rig:
        url = harness.serve(rig, footage, harness.SUBSTREAM)
        config = {"sources": [{"name": f"c{i}", "url": url} for i in range(CAMERAS)]}
        with (
            started(folder / "bare", {**config}) as bare,
            started(folder / "served", {**config, "http": ANY_PORT}) as served,
        ):
            for name, link in PAGES.items():
                with contextlib.ExitStack() as stack:
                    if link is not None:
                        browser = stack.enter_context(Browser(folder / "profile"))
                        browser.get(f"{served.url}/#/{link}")
                    time.sleep(WARM_UP_SECONDS)
                    cores = harness.cores_used([bare.process.pid, served.process.pid], seconds)
                shares = [f"{used / CAMERAS:.2%}" for used in cores]
                yield [name, *shares, f"{cores[1] / cores[0]:.2f}"]


if __name__ == "__main__":
    options = harness.arguments(__doc__, seconds=20).parse_args()
    with tempfile.TemporaryDirectory() as work:
        harness.print_table(
            ["share of a core per camera", "without `http`", "with `http`", "ratio"],
            camera_costs(Path(work), options.footage, options.seconds),
        )
