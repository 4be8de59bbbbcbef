#!/usr/bin/python3
"""How soon the daemon starts on a long alert log, and how quickly it answers for its pages."""
import datetime
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import harness
from daemon_process import ANY_PORT, QUIET, Daemon
from web_client import FIRST_TIME, made_up_alerts, write_log

ALERTS = 1_000_000


def day(number: int) -> str:
    return f"{FIRST_TIME + datetime.timedelta(days=number):%FT%TZ}"


QUERIES = {
    "the newest alerts": "alerts",
    "the newest incidents": "incidents?routine=false",
    "the open incidents": "incidents?open=true",
    "incidents of one source and kind": "incidents?source=c7&kind=moved",
    "incidents of the oldest day": f"incidents?until={day(1)}",
    "incidents of a month in the middle": f"incidents?since={day(300)}&until={day(330)}",
    "incidents since the oldest day": f"incidents?since={day(1)}",
    "an incident with its neighbours": f"incidents/{500_001:024x}?routine=false",
    "the sources": "sources",
}


def incidents() -> Iterator[dict[str, object]]:
    """One alert a minute. Two in every ten start an incident, which the next one ends."""
    start: dict[str, object] = {}
    for number, alert in enumerate(made_up_alerts(ALERTS, [f"c{i}" for i in range(20)])):
        if number % 5 == 1:
            start = alert = {**alert, "opens": True}
        elif number % 5 == 2:
            alert |= {"ends": start["id"], "source": start["source"], "kind": start["kind"]}
        yield alert


def times(folder: Path) -> Iterator[list[str]]:
    write_log(folder / "state", incidents())
    config = {
        "http": ANY_PORT,
        "sources": [{"name": f"c{i}", "url": QUIET} for i in range(2)],
        "retention": {"alerts": {"max_size": "100GB", "max_age": "36500d"}},
    }
    daemon = Daemon(harness.BINARY, folder, config)

    def start() -> str:
        began = time.perf_counter()
        daemon.start(wait=False).wait_for_log("started", timeout=900)
        return f"{time.perf_counter() - began:.2f} s"

    def milliseconds(route: str) -> float:
        began = time.perf_counter()
        daemon.get(f"/api/v1/{route}")
        return 1000 * (time.perf_counter() - began)

    try:
        yield ["the first start, which builds the database", start()]
        daemon.kill()
        yield ["a start after a kill", start()]
        for name, route in QUERIES.items():
            yield [name, f"{statistics.median(milliseconds(route) for _ in range(21)):.0f} ms"]
        yield ["the database's size", f"{(daemon.state / 'store.db').stat().st_size / 1e6:.0f} MB"]
    finally:
        daemon.kill()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as work:
        harness.print_table([f"with {ALERTS:,} alerts", "time"], times(Path(work)))
