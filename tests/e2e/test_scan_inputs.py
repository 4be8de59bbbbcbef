"""What `scan` takes and gives: a recorder's pieces, a pipe, a source's settings, a report."""
import json
import os
import re
import subprocess
from base64 import b64decode
from datetime import datetime, timedelta

import pytest

from daemon_process import RECORDING, read_alerts, write_config
from footage import encode, ffmpeg, filmed, scene


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Covered at 25 s: `whole.ts`, and the same in pieces of 10 s under `day/`."""
    folder = tmp_path_factory.mktemp("recorder")
    frames = filmed(scene(0), 400)
    frames[250:] = filmed(scene("covered"), 150)
    encode(folder / "whole.ts", frames, "-c:v libx264 -preset veryfast -pix_fmt yuv420p -g 20")
    ffmpeg("-i", folder / "whole.ts", "-c copy -f segment -segment_frames 100,200,290",
           "-reset_timestamps 1", folder / "%d.mp4")
    for number, name in enumerate(["9/59.50", "10/0.0", "10/0.10", "10/0.20"]):
        (folder / "day" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / f"{number}.mp4").rename(folder / f"day/{name}.mp4")
    return folder


def scan(topowatch, *words, **options):
    lines = topowatch("scan", "--json", *words, **options).stdout.splitlines()
    return [json.loads(line) for line in lines]


def test_a_recorders_pieces_are_one_recording(topowatch, recording, tmp_path):
    pieces = [recording / f"day/{name}.mp4" for name in ("9/59.50", "10/0.0", "10/0.10", "10/0.20")]
    (unfinished := tmp_path / "being, recorded.mp4").write_bytes(pieces[0].read_bytes()[:999])
    [whole] = scan(topowatch, recording / "whole.ts")
    assert "file" not in whole
    for inputs in [recording / "day"], pieces, [*pieces, unfinished]:
        [alert] = scan(topowatch, *inputs)
        assert (alert["frame"], alert["kind"]) == (whole["frame"], "covered")
        assert alert["stream_seconds"] == pytest.approx(whole["stream_seconds"])
        assert alert["file"] == str(pieces[2])
        assert alert["file_seconds"] == pytest.approx(whole["stream_seconds"] - 20)
    table = topowatch("scan", *pieces, unfinished)
    assert "0.10.mp4 at 0:00:05" in table.stdout and f"{unfinished}: " in table.stderr
    assert "no such file" in topowatch("scan", pieces[0], tmp_path / "b.mp4", status=1).stderr


def test_scan_reads_a_pipe_with_a_sources_settings(topowatch, recording, tmp_path):
    video = recording / "whole.ts"
    config = write_config(tmp_path, {
        "defaults": {"hold": "6s", "password": "${NOT_SET_ANYWHERE}"},
        "sources": [{"name": "gate", "url": "${NOT_SET_ANYWHERE}"},
                    {"name": "yard", "url": "rtsp://camera.example/", "mute": "covered"}]})
    with subprocess.Popen(["cat", video], stdout=subprocess.PIPE) as cat:
        [piped] = scan(topowatch, "-", "--config", config, "--source", "gate", stdin=cat.stdout)
    [flagged] = scan(topowatch, video, "--config", config, "--source", "gate", "--hold", "2000ms")
    assert (piped["source"], piped["frame"]) == ("gate", flagged["frame"])
    assert piped["detected_frame"] - flagged["detected_frame"] >= 30
    assert scan(topowatch, video, "--config", config, "--source", "yard") == []
    wrong = topowatch("scan", video, "--config", config, "--source", "gaet", status=2)
    assert "did you mean 'gate'" in wrong.stderr


def test_a_pipe_that_cannot_be_read_is_not_called_a_damaged_file(topowatch, tmp_path):
    video = encode(tmp_path / "a.mp4", filmed(scene(0), 20), "-c:v libx264 -qp 0")
    with subprocess.Popen(["cat", video], stdout=subprocess.PIPE) as cat:
        assert "send MPEG-TS" in topowatch("scan", "-", stdin=cat.stdout, status=1).stderr


def test_check_takes_a_recorders_folder(topowatch, recording, tmp_path):
    config = write_config(tmp_path, {"sources": [{"name": "day", "url": str(recording / "day")}]})
    assert "h264, 160 x 120" in topowatch("check", "--config", config, "--connect").stdout


def test_a_report_shows_each_changes_pictures(topowatch, recording, tmp_path):
    video, report = tmp_path / "<b>&.ts", tmp_path / "report.html"
    video.write_bytes(whole := (recording / "whole.ts").read_bytes())
    [alert] = scan(topowatch, video, "--report", report, "--pictures", tmp_path)
    html = report.read_text()
    shown = [b64decode(text) for text in re.findall(r'src="data:image/jpeg;base64,(.*?)"', html)]
    saved = [tmp_path / alert["pictures"][name] for name in ("before", "after", "marked")]
    assert shown == [path.read_bytes() for path in saved]
    assert alert["summary"] in html and "1 lasting change in 400 frames" in html
    assert "<h1>Changes in &lt;b>&amp;.ts</h1>" in html and "<dd>&lt;b>&amp;.ts</dd>" in html

    assert "another kind" in topowatch("scan", video, "--report", video, status=2).stderr
    assert video.read_bytes() == whole
    nowhere = topowatch("scan", video, "--report", tmp_path / "a/b.html", status=1)
    assert "cannot be written" in nowhere.stderr and not nowhere.stdout
    topowatch("scan", tmp_path / "gone.mp4", "--report", report, status=1)
    assert report.read_text() == html


def test_people_see_local_time_and_records_keep_utc(topowatch, tmp_path):
    env = {**os.environ, "TZ": "NST3:30"}
    config = write_config(tmp_path, {"sources": [{"name": "a", "url": RECORDING}]})
    logged = topowatch("run", "--config", config, "--once", env=env).stderr.split()[0]
    listed = topowatch("alerts", "--config", config, env=env).stdout.split()[0]
    [alert] = read_alerts(tmp_path / "state")
    assert alert["time"].endswith("Z") and listed.endswith("-03:30") and logged.endswith("-03:30")
    logged, listed, recorded = map(datetime.fromisoformat, (logged, listed, alert["time"]))
    assert listed == recorded and timedelta(0) <= recorded - logged < timedelta(minutes=5)
