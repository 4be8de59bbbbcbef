"""Programs that Debian lacks, installed from conda-forge into a cache folder.

    ntfy = conda_program("ntfy")    # a Path; skips the test where it cannot be had
"""
import fcntl
import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

import pytest

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "topowatch/conda"


@cache
def _install(package):
    """Gives what went wrong, or nothing."""
    if not shutil.which("micromamba"):
        return "micromamba is not installed"
    CACHE.mkdir(parents=True, exist_ok=True)
    with open(CACHE / f"{package}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if (CACHE / f"{package}.done").exists():
            return None
        shutil.rmtree(CACHE / package, ignore_errors=True)
        command = ["micromamba", "create", "-qy", "-p", CACHE / package, "-c", "conda-forge"]
        try:
            done = subprocess.run([*command, "--override-channels", package],
                                  capture_output=True, text=True, timeout=600)
        except subprocess.TimeoutExpired:
            return "micromamba took more than ten minutes"
        if done.returncode != 0:
            return f"micromamba failed: {(done.stderr or done.stdout).strip()[-300:]}"
        (CACHE / f"{package}.done").touch()
    return None


def conda_program(name, package=None):
    """The program on PATH, or else the one of conda-forge's `package`, which defaults to `name`."""
    if found := shutil.which(name):
        return Path(found)
    return conda_build(name, package or name)


def conda_build(name, package):
    """That of conda-forge, even where Debian has an older one."""
    if not (CACHE / f"{package}.done").exists() and (problem := _install(package)):
        pytest.skip(f"{name} comes from conda-forge, but {problem}")
    return CACHE / package / "bin" / name
