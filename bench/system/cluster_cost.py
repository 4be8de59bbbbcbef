#!/usr/bin/python3
"""What a cluster adds to a worker's work, and what it sends to three NATS servers on loopback."""
import contextlib
import json
import string
import tempfile
import time
import urllib.request
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import harness
from daemon_process import ANY_PORT, Daemon, wait_until
from nats_servers import Nats

# A recording that ends at once: it is held like any source, and costs nothing else.
IDLE = "simulated:?quiet=1&changed=0"
IDLE_SOURCES = 1000
CAMERAS = 8
BASELINE_SECONDS = 60  # in which each camera sends one


@contextlib.contextmanager
def site(
    urls: list[str], workers: int, clustered: bool, **settings: object
) -> Iterator[tuple[Nats, list[Daemon]]]:
    """Gives the servers and the workers once the sources are shared out."""
    sources = [{"name": f"s{number}", "url": url, **settings} for number, url in enumerate(urls)]
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        nats = stack.enter_context(contextlib.closing(Nats(Path(name), 3)))
        daemons = []
        for worker in string.ascii_lowercase[:workers]:
            config = {"sources": sources, "http": ANY_PORT}
            if clustered:
                config["cluster"] = {"servers": nats.urls, "worker": worker}
            daemons.append(Daemon(harness.BINARY, Path(name, worker), config).start())
            stack.callback(daemons[-1].kill)

        def shared_out() -> bool:
            time.sleep(1)
            seen = daemons[0].sources().values()
            loads = Counter(source.get("worker") for source in seen).values()
            ready = all(source["state"] in ("ended", "watching") for source in seen)
            return ready and len(loads) == workers and max(loads) - min(loads) <= 1

        wait_until(shared_out, "the sources to be shared out", timeout=600)
        time.sleep(3)
        yield nats, daemons


def sent(nats: Nats) -> Counter[str]:
    """Messages and bytes that the workers have sent so far, by the servers' count."""
    total: Counter[str] = Counter()
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for server in nats.servers:
        with opener.open(f"http://127.0.0.1:{server.monitor_port}/connz") as answer:
            for connection in json.load(answer)["connections"]:
                total.update(messages=connection["in_msgs"], bytes=connection["in_bytes"])
    return total


def measure(label: str, urls: list[str], workers: int, seconds: int) -> list[str]:
    """No workers stands for one daemon outside any cluster."""
    with site(urls, max(workers, 1), clustered=workers > 0) as (nats, daemons):
        before = sent(nats)
        processes = [daemon.process for daemon in [*daemons, *nats.servers]]
        cores = harness.cores_used([process.pid for process in processes], seconds)
        traffic = sent(nats) - before
        megabytes = max(harness.usage_so_far(daemon.process.pid).megabytes for daemon in daemons)
    return [
        label,
        str(workers or "no cluster"),
        f"{100 * max(cores[:-3]):.2f}%",
        f"{megabytes:.0f} MB",
        f"{100 * max(cores[-3:]):.2f}%",
        f"{traffic['messages'] / seconds / len(daemons):.2f}",
        f"{traffic['bytes'] / seconds / len(daemons) / 1000:.2f}",
    ]


def rows(footage: Path, seconds: int) -> Iterator[list[str]]:
    for workers in (0, 1, 3):
        yield measure(f"{IDLE_SOURCES} idle", [IDLE] * IDLE_SOURCES, workers, seconds)
    with harness.camera_rig() as rig:
        urls = [harness.serve(rig, footage, harness.SUBSTREAM)] * CAMERAS
        label = f"{CAMERAS} cameras, {harness.name_of(harness.SUBSTREAM)}, {harness.FPS} fps"
        yield measure(label, urls, 1, BASELINE_SECONDS)


if __name__ == "__main__":
    options = harness.arguments(__doc__, seconds=15).parse_args()
    harness.print_table(
        [
            "sources",
            "workers",
            "busiest worker, of a core",
            "its memory",
            "busiest server",
            "messages a second from a worker",
            "kB a second from a worker",
        ],
        rows(options.footage, options.seconds),
    )
