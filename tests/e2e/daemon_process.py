"""Starts `topowatch run`, waits for what it does, and stops it.

    def test_x(start_daemon):
        daemon = start_daemon({"sources": [{"name": "a", "url": LIVE}], "http": ANY_PORT})
        [alert] = daemon.wait_for_alerts(1, type="changepoint")
"""
import json
import os
import re
import signal
import socket
import subprocess
import time
import urllib.request

import pytest
import yaml

ANY_PORT = {"listen": "127.0.0.1:0"}
# Changes every two seconds, for ever.
LIVE = "simulated:?live&fps=150&quiet=300&changed=300"
# Cheap, and never changes.
QUIET = "simulated:?live&fps=5&changed=0"
# Ends by itself, after one change at frame 300.
RECORDING = "simulated:?quiet=300&changed=150"


def wait_until(condition, what, timeout=60):
    """Polls until `condition` gives something true, and returns that. `what` may be a function."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"timed out waiting for {what() if callable(what) else what}")
        time.sleep(0.05)
    return result


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def write_config(folder, config):
    """`config` is a dictionary, or the file's text."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "topowatch.yaml"
    path.write_text(config if isinstance(config, str) else yaml.safe_dump(config, sort_keys=False))
    return path


def read_alerts(state):
    """Every whole line of the log and its rotated parts, oldest first."""
    while True:
        parts = sorted(state.glob("alerts-*.jsonl"))
        try:
            text = b"".join(path.read_bytes() for path in [*parts, *state.glob("alerts.jsonl")])
        except FileNotFoundError:
            continue
        if parts == sorted(state.glob("alerts-*.jsonl")):
            return [json.loads(line) for line in text.split(b"\n")[:-1]]


class Daemon:
    """One daemon in `folder`, with its state in `state`. It can be started again and again."""

    def __init__(self, binary, folder, config, words=(), env=None, launcher=(), **popen):
        self.folder = folder
        self.config = write_config(folder, config)
        self.state = folder / (config if isinstance(config, dict) else {}).get("state_dir", "state")
        self.command = [*launcher, binary, "run", "--config", self.config, *words]
        self.popen = {"env": {**os.environ, **(env or {})}, **popen}
        self.process = None
        self.log_file = folder / "daemon.log"
        self.log_start = 0

    def start(self, wait=True):
        with self.log_file.open("ab") as log:
            self.log_start = log.tell()
            self.process = subprocess.Popen(self.command, **{"stderr": log, **self.popen})
        if wait:
            self.wait_for_log("started")
        return self

    def log(self):
        """Standard error since the last start."""
        return self.log_file.read_bytes()[self.log_start :].decode(errors="replace")

    def wait_until(self, condition, what, timeout=60):
        """As the function, but gives up at once if the daemon has ended."""

        def check():
            running = self.process.poll() is None
            result = condition()
            assert result or running, f"the daemon ended while waiting for {what}:\n{self.log()}"
            return result

        return wait_until(check, lambda: f"{what}:\n{self.log()}", timeout)

    def wait_for_log(self, pattern, count=1, timeout=60):
        """The matches of a regular expression, once there are `count` of them."""
        self.wait_until(lambda: len(re.findall(pattern, self.log())) >= count, pattern, timeout)
        return re.findall(pattern, self.log())

    def alerts(self, **fields):
        return [alert for alert in read_alerts(self.state) if fields.items() <= alert.items()]

    def wait_for_alerts(self, count=1, timeout=60, **fields):
        """The first `count` alerts that have these fields, such as type="source_lost"."""
        what = f"{count} alerts with {fields}"
        self.wait_until(lambda: len(self.alerts(**fields)) >= count, what, timeout)
        return self.alerts(**fields)[:count]

    @property
    def url(self):
        return "http://" + self.wait_for_log(r"listening on http://([^/\s]+)")[-1]

    def get(self, path):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(self.url + path, timeout=30) as response:
            return response.read()

    def sources(self):
        """The API's sources by name; needs `http` in the configuration."""
        return {source["name"]: source for source in json.loads(self.get("/api/v1/sources"))}

    def wait_for_state(self, source, state, timeout=60):
        self.wait_until(
            lambda: self.sources().get(source, {}).get("state") == state,
            f"{source} to be {state}",
            timeout,
        )

    def reload(self, config=None):
        """Sends SIGHUP, and says whether the daemon took the configuration."""
        if config is not None:
            write_config(self.folder, config)
        outcome = "reloaded the configuration|keeping the old configuration"
        before = len(re.findall(outcome, self.log()))
        self.process.send_signal(signal.SIGHUP)
        return self.wait_for_log(outcome, before + 1)[-1].startswith("reloaded")

    def stop(self, signal_number=signal.SIGTERM):
        """Requires a clean end, and gives the seconds that it took."""
        began = time.monotonic()
        self.process.send_signal(signal_number)
        assert self.process.wait(timeout=60) == 0, self.log()
        return time.monotonic() - began

    def kill(self):
        self.process.kill()
        self.process.wait()


@pytest.fixture
def start_daemon(binary, tmp_path):
    """start_daemon(config, *words, folder=tmp_path, wait=True, env={}, **options of Popen).

    A daemon that still runs after the test must stop cleanly, so that sanitizers have their say.
    """
    daemons = []

    def start(config, *words, folder=tmp_path, wait=True, **options):
        daemons.append(Daemon(binary, folder, config, words, **options))
        return daemons[-1].start(wait)

    yield start
    started = [daemon for daemon in daemons if daemon.process]
    try:
        for daemon in started:
            if daemon.process.poll() is None:
                daemon.process.send_signal(signal.SIGCONT)
                daemon.stop()
    finally:
        for daemon in started:
            daemon.kill()
