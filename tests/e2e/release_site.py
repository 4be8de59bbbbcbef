"""The site whose stored files are in tests/release/: its sources, its sinks and their places."""
import contextlib
import shutil
import socket
from pathlib import Path

from daemon_process import ANY_PORT, RECORDING, wait_until
from relay import Relay
from web_client import OPERATOR_TOKEN

RELEASE = Path(__file__).resolve().parents[1] / "release/0.1.0"
INCIDENTS = RELEASE.parent / "incidents-1"

# A recording is known by its real path and a sink by its address, so these never vary.
TAPE = Path("/tmp/topowatch-release/tape.mp4")
PORTS = {"webhook": 28741, "mqtt": 28742, "nats": 28743}

FPS = 5
ZONES = [
    {"name": "left", "polygon": [[0, 0], [0.5, 1]]},
    {"name": "right", "polygon": [[0.5, 0], [1, 0], [1, 1], [0.6, 0.9]]},
]
MASK = [[[0, 0], [0.4, 0.1]]]
# Each camera's clips, and its settings.
CAMERAS = {
    "gate": ("large", {}),
    "porch": ("small", {"hold": 2}),
    "masked": ("small", {"hold": 2, "ignore": MASK}),
    "Back yard/Süd": ("small", {"hold": 2, "ignore": MASK, "zones": ZONES}),
    "microscope": ("noisy", {"profile": "lab"}),
    "grid": ("noisy", {"profile": "lab", "embedding": "persistence_image"}),
}
RECORDINGS = [
    {"name": "tape", "url": str(TAPE)},
    {"name": "tape-by-zone", "url": str(TAPE), "hold": 2, "zones": ZONES},
    {"name": "simulation", "url": RECORDING},
]
HOOK = f"http://127.0.0.1:{PORTS['webhook']}/hook"
SINKS = {
    "webhook": {"webhook": {"url": HOOK, "headers": {"X-Sink": "webhook"}}},
    "mqtt": {"mqtt": {"host": "127.0.0.1", "port": PORTS["mqtt"], "topic": "home/cameras"}},
    "command": {"command": {"run": ["sh", "-c", "cat >> delivered/command.jsonl"]}},
    "nats": {"nats": {"servers": [f"nats://127.0.0.1:{PORTS['nats']}"]}},
    "named": {"webhook": {"url": HOOK + "/2", "headers": {"X-Sink": "named"}, "name": "Pager"}},
    "filtered": {
        "webhook": {
            "url": HOOK,
            "headers": {"X-Sink": "filtered"},
            "sources": ["tape", "porch"],
            "types": ["source_frozen", "changepoint"],
            "kinds": ["moved", "covered"],
        }
    },
}
# Nothing may expire, however old the fixtures grow. Ten years is the most that NATS is asked for.
RETENTION = {"alerts": {"max_age": "36500d"}, "pictures": {"max_age": "36500d"}}
KEEP = "3650d"


@contextlib.contextmanager
def fixed_places(release):
    """Waits until no other run uses TAPE and PORTS, and puts the recording in its place."""
    with socket.socket(socket.AF_UNIX) as lock:

        def take():
            with contextlib.suppress(OSError):
                return lock.bind("\0topowatch-release") is None

        wait_until(take, "another run of these tests to end", timeout=600)
        TAPE.parent.mkdir(exist_ok=True)
        try:
            shutil.copy(release / "inputs/tape.mp4", TAPE)
            yield
        finally:
            shutil.rmtree(TAPE.parent)


def at_fixed_port(kind, port):
    """Passes a sink's fixed port on to a server's own."""
    return Relay(port, PORTS[kind])


def clip(release, size, view):
    """`view` is "learnt", as in the baselines, or "other"."""
    return release / f"inputs/{size}-{view}.h264"


def camera_source(rig, release, name, view):
    """Gives a new camera, and the source that watches it."""
    size, settings = CAMERAS[name]
    camera = rig.add(fps=FPS)
    camera.play(clip(release, size, view))
    return camera, {"name": name, "url": camera.url, **settings}


def site_config(sources, **more):
    return {"sources": sources, "http": ANY_PORT, "retention": RETENTION, **more}


def worker_config(sources, nats, worker):
    return site_config(sources, cluster={"servers": nats.urls, "worker": worker, "keep": KEEP})


def incidents_config(urls, chat, program, nats=None):
    """The site in INCIDENTS, with the addresses of its three cameras."""
    gate, yard, shed = urls
    sources = [
        {"name": "gate", "url": gate, "hold": 1, "zones": ZONES},
        {"name": "yard", "url": yard},
        {"name": "shed", "url": shed},
        {"name": "simulation", "url": RECORDING},
    ]
    sinks = [
        {"webhook": {"name": "chat", "url": chat.url, "format": "slack"}},
        {"webhook": {"name": "program", "url": program.url}},
    ]
    config = worker_config(sources, nats, "one") if nats else site_config(sources)
    return {**config, "sinks": sinks, "http": {**ANY_PORT, "operator_token": OPERATOR_TOKEN}}
