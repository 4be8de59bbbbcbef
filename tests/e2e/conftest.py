"""Fixtures for the tests that drive the real binary."""
import os
import subprocess
from pathlib import Path

import pytest

from browser import browser, chromium  # noqa: F401
from cameras import cameras  # noqa: F401
from daemon_process import start_daemon  # noqa: F401
from destinations import broker, certificates, closing, dead_cameras, receiver  # noqa: F401

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def binary():
    return Path(os.environ.get("TOPOWATCH", ROOT / "build/topowatch")).resolve()


@pytest.fixture(scope="session")
def topowatch(binary):
    """Runs a command to its end and checks its exit status."""

    def run(*words, status=0, timeout=120, **options):
        command = [str(word) for word in (binary, *words)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def shared():
    """Reference data that belongs to others, and so is kept beside the checkout."""
    folder = Path(os.environ.get("TOPOWATCH_SHARED", ROOT.parent / "shared"))
    if not folder.is_dir():
        pytest.skip("no reference data beside the checkout")
    return folder
