"""RTSP cameras on loopback, whose scenes and faults a test controls."""
import json
import subprocess
import sys
from pathlib import Path

import pytest

from footage import CAMERA_CODEC, encode, filmed, scene
from relay import Relay


class Camera(Relay):
    """Every connection to `url` gets the same scene. The faults are those of Relay."""

    def __init__(self, rig, description, clip):
        self._rig = rig
        self._description = description
        port = self.play(clip)
        super().__init__(port)
        self.url = f"rtsp://127.0.0.1:{self.port}/stream"
        self.direct_url = f"rtsp://127.0.0.1:{port}/stream"  # knows no faults, and takes UDP

    def show(self, number, size=(160, 120), frozen=False):
        """From the next frame on: a numbered scene, or "covered"."""
        self.play(self._rig.clip(number, size, self._description["fps"], frozen))

    def play(self, clip, delays=None):
        """Loops a file that was encoded with footage.CAMERA_CODEC. One with B-frames needs
        `delays`: how many frames after its turn each packet is shown."""
        return self._rig.order({**self._description, "clip": str(clip), "delays": delays})


class Cameras:
    def __init__(self, folder):
        self._folder = Path(folder)
        self._cameras = []
        self._server = subprocess.Popen(
            [sys.executable, Path(__file__).with_name("rtsp_server.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.pid = self._server.pid

    def add(self, number=0, size=(160, 120), fps=10, login=None, method="digest"):
        """`login` is (username, password), and `method` is "basic" or "digest"."""
        description = {"name": len(self._cameras), "fps": fps, "login": login, "method": method}
        self._cameras.append(Camera(self, description, self.clip(number, size, fps)))
        return self._cameras[-1]

    def clip(self, number, size, fps, frozen=False):
        path = self._folder / f"{number}-{size[0]}x{size[1]}-{fps}-{frozen}.h264"
        if not path.exists():
            view = scene(number, size)
            frames = filmed(view, fps, noise=0) if frozen else filmed(view, 3 * fps)
            encode(path, frames, f"{CAMERA_CODEC} -crf 20 -g {fps}", fps)
        return path

    def order(self, description):
        print(json.dumps(description), file=self._server.stdin, flush=True)
        return int(self._server.stdout.readline())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for camera in self._cameras:
            camera.close()
        with self._server:
            self._server.kill()


@pytest.fixture
def cameras(tmp_path_factory):
    clips = tmp_path_factory.getbasetemp() / "cameras"  # the same for each test of a process
    clips.mkdir(exist_ok=True)
    with Cameras(clips) as rig:
        yield rig
