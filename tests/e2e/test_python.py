"""The Python package, as pip installs it."""
import importlib
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas
import pytest

from analysis_inputs import frames_with_spot, noise, steps, write_stack

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("python")
    source = shutil.copytree(ROOT / "python", folder / "source")  # pip builds in the folder
    offline = ["--no-index", "--no-deps", "--no-build-isolation"]
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", *offline, "--target",
                    folder / "site", source], check=True)
    assert (folder / "site/topowatch/py.typed").exists()
    return folder / "site"


@pytest.fixture
def package(site, binary, monkeypatch):
    monkeypatch.setenv("TOPOWATCH", str(binary))
    monkeypatch.setenv("PYTHONPATH", str(site))
    monkeypatch.syspath_prepend(site)
    return importlib.import_module("topowatch")


def test_the_tutorial_runs(package, tmp_path):
    code = "\n".join(re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs/python.md").read_text()))
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True,
                          cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("40 (40, 40)") and (tmp_path / "change.png").stat().st_size > 0


def test_a_result_has_arrays_a_data_frame_and_a_figure(package):
    result = package.analyze(steps(60, [35], 9)[:, ::-1], iterations=400, chains=2)
    [change] = result.changes
    assert (change.frame, change.interval[1], change.shape) == (35, 35, "step")
    assert result.posterior.shape == (60,) and result.posterior.argmax() == 35
    assert result.beta_draws.shape == (400, 2) and change.feature_names == ["0", "1"]
    assert result.beta_draws.mean(0)[1] == pytest.approx(change.features[0]["beta"], 0.01)
    assert result.to_dataframe().loc[0, ["source", "frame"]].tolist() == ["input", 35]
    assert len(result.plot().axes) == 2 and "image/png" in result._repr_html_()


def test_noise_has_no_changes(package):
    result = package.analyze(noise(80)[:, 0].tolist(), iterations=200)
    assert result.changes == [] and "No evidence" in repr(result)


def test_a_data_frame_keeps_its_names_labels_and_gaps(package):
    table = pandas.DataFrame(steps(90, [30, 60], 9), columns=["<b>,$", "b"],
                             index=pandas.date_range("2026-01-01", periods=90))
    table.iloc[10:14, 0] = np.nan
    with pytest.warns(package.TopowatchWarning, match="Missing values: 4"):
        result = package.analyze(table, multi=True, iterations=400)
    assert [change.label for change in result.changes] == ["2026-01-31", "2026-03-02"]
    assert "<b>" not in result._repr_html_()


def test_frames_as_an_array_and_as_a_path_agree(package, tmp_path):
    frames = frames_with_spot(count=120, change=70).astype("uint16")
    path = write_stack(tmp_path / "spot.tif", frames)
    table = package.features(frames)
    assert table.shape == (120, 36)
    assert (package.features(path, as_frame=True).values == table).all()
    assert package.features(frames[0], sigma=[1, 2]).shape == (1, 72)
    assert [change.frame for change in package.scan(frames, profile="lab").changes] == [70]
    labels = np.where(np.arange(48) < 24, 1, 2) * np.ones((48, 1), int)
    result = package.analyze(frames, rois=labels, iterations=200, significance=0.001)
    assert [(change.roi, change.frame) for change in result.changes] == [("2", 70)]


def test_each_keeps_going_past_a_bad_input(package, tmp_path):
    inputs = [steps(60, [35], 9), tmp_path / "gone.csv"]
    result = package.analyze(inputs, each=True, iterations=200)
    assert [(change.source, change.frame) for change in result.changes] == [("input-0", 35)]
    assert "No such file" in result.to_dataframe().error[1]


def test_errors_have_the_programs_message(package, monkeypatch):
    with pytest.raises(package.TopowatchError, match="^input: is too short to judge"):
        package.analyze([1, 2, 3])
    with pytest.raises(package.UsageError, match="did you mean '--multi'"):
        package.analyze(noise(50), mutli=True)
    with pytest.raises(package.UsageError, match="real numbers"):
        package.analyze(["a", "b"])
    monkeypatch.setenv("TOPOWATCH", "/nowhere/topowatch")
    with pytest.raises(package.TopowatchError, match="set TOPOWATCH"):
        package.analyze(noise(50))


def test_an_interrupt_stops_the_program_and_leaves_no_file(package, tmp_path):
    code = ("import signal, topowatch; signal.signal(signal.SIGINT, signal.default_int_handler);"
            "topowatch.analyze([n % 11 * n % 7 for n in range(999)], iterations=10**8)")
    env = {**os.environ, "TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE, env=env) as python:
        search = ["pgrep", "--parent", str(python.pid), "--full", "iterations"]
        while not (child := subprocess.run(search, capture_output=True, text=True).stdout.strip()):
            assert python.poll() is None
            time.sleep(0.1)
        time.sleep(0.5)
        python.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in python.communicate(timeout=60)[1]
    assert not Path("/proc", child).exists() and not list(tmp_path.iterdir())
