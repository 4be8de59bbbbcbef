"""`scan`, and that `run` gives the same alerts for the same recording."""
import json
import os
import pty
import subprocess

import numpy as np
import pytest

from footage import encode, ffmpeg, filmed, scene

FPS = 25
CHANGE = 260


def scan(topowatch, *words):
    return [json.loads(line) for line in topowatch("scan", "--json", *words).stdout.splitlines()]


def near(alerts, *frames):
    """The detector looks at every third frame or so."""
    return [alert["frame"] for alert in alerts] == pytest.approx(frames, abs=4)


@pytest.fixture(scope="module")
def frames():
    """A crate is left at the lower right, for eight seconds."""
    crate = scene(0)
    crate[70:110, 100:150] = 250
    return np.concatenate([filmed(scene(0), CHANGE), filmed(crate, 8 * FPS)])


@pytest.fixture(scope="module")
def video(frames, tmp_path_factory):
    path = tmp_path_factory.mktemp("scan") / "gate.mp4"
    return encode(path, frames, "-pix_fmt yuv420p -g 100", FPS)


def test_the_table(topowatch, video):
    done = topowatch("scan", video)
    header, row, total = done.stdout.splitlines()
    assert header.split()[:2] == ["time", "frame"]
    assert row.startswith("0:00:10.") and "object" in row and "[unconfirmed]" in row
    assert total.startswith("1 lasting change in 460 frames")
    assert done.stderr == ""
    held = topowatch("scan", video, "--hold", 3.5).stdout
    assert "1 lasting change in 460 frames" in held and "unconfirmed" not in held


def test_flags_reach_the_detector(topowatch, video):
    assert near(scan(topowatch, video, "--economy"), CHANGE)
    [usual], [brief] = scan(topowatch, video), scan(topowatch, video, "--hold", 2)
    assert brief["detected_seconds"] < usual["detected_seconds"] - 1
    [keen] = scan(topowatch, video, "--sensitivity", 1.5)
    assert keen["evidence"] > usual["evidence"]


@pytest.mark.parametrize(
    "words",
    [["simulated:", "--min-area", 0.1], ["a.mp4", "--false-alarm-frames", 1000], ["simulated:?x"]],
)
def test_a_wrong_call(topowatch, words):
    topowatch("scan", *words, status=2)


def test_the_simulation_needs_no_profile(topowatch):
    [alert] = scan(topowatch, "simulated:")
    assert alert["frame"] == pytest.approx(500, abs=5)


def test_pictures_show_the_change(topowatch, video, tmp_path):
    [alert] = scan(topowatch, video, "--pictures", tmp_path / "new")

    def picture(which):
        path = tmp_path / "new" / alert["pictures"][which]
        raw = ffmpeg("-i", path, "-f rawvideo -pix_fmt rgb24 -")
        return np.frombuffer(raw, np.uint8).reshape(120, 160, 3)

    before, after, marked = map(picture, ("before", "after", "marked"))
    assert abs(before.mean(axis=2) - scene(0)).mean() < 5
    assert after[80:100, 110:140].min() > 235
    redness = marked[..., 0].astype(int) - marked[..., 2]
    assert np.median(redness[75:105, 105:145]) > 30 > redness[:40, :70].max()


@pytest.mark.parametrize(
    "name, codec",
    [
        ("a.mkv", "-c:v libx264 -bf 3 -b_strategy 0"),
        ("a.mkv", "-c:v mjpeg"),
        ("a.mp4", "-c:v libx264 -bf 0 -g 12"),
        ("a.ts", "-c:v libx264 -bf 0 -g 12"),
        ("a.mp4", "-c:v libx264 -bf 0 -g 12 -intra-refresh 1"),
        ("a.mp4", "-c:v libx265 -preset ultrafast -x265-params bframes=0:keyint=12:open-gop=0"),
    ],
)
def test_frames_left_undecoded_change_nothing(topowatch, frames, tmp_path, name, codec):
    """FFV1 holds the same pictures, and has no frame that can be passed over."""
    video = encode(tmp_path / name, frames, f"{codec} -pix_fmt yuvj420p", FPS)
    copy = tmp_path / "b.mkv"
    ffmpeg("-i", video, "-c:v ffv1 -pix_fmt gray", copy)
    [thinned], [whole] = (scan(topowatch, path, "--hold", 3.5) for path in (video, copy))
    for field in ("frame", "detected_frame", "posterior", "evidence", "drivers"):
        assert thinned[field] == whole[field]
    [on_key_frames] = scan(topowatch, video)
    assert on_key_frames["frame"] == CHANGE


@pytest.mark.parametrize(
    "name, codec",
    [
        ("a.mp4", "-c:v libx264 -bf 0 -g 54 -sc_threshold 0"),
        ("a.ts", "-c:v libx264 -bf 0 -g 54 -sc_threshold 0"),
        ("a.mkv", "-c:v libx265 -x265-params bframes=0:keyint=54:open-gop=0:scenecut=0"),
        # Its key frames are built on earlier ones, so that none of those can be left out.
        ("a.mp4", "-c:v libx264 -bf 0 -g 54 -sc_threshold 0 -intra-refresh 1"),
    ],
)
def test_economy_dates_a_change_just_before_a_key_frame(topowatch, frames, tmp_path, name, codec):
    """It passes over those frames, but the ring still has them."""
    video = encode(tmp_path / name, frames, f"{codec} -preset veryfast -pix_fmt yuv420p", FPS)
    [alert] = scan(topowatch, video, "--economy", "--hold", 3.5)
    assert alert["frame"] == CHANGE
    assert " in 460 frames" in topowatch("scan", video, "--economy").stdout


def test_a_variable_rate_is_followed(topowatch, video, tmp_path):
    slowing = r"-vf select=lt(n\,100)+not(mod(n\,4)) -fps_mode vfr"
    ffmpeg("-i", video, slowing, tmp_path / "a.mp4")
    [alert] = scan(topowatch, tmp_path / "a.mp4")
    assert alert["frame"] == 100 + (CHANGE - 100) // 4
    assert alert["stream_seconds"] == pytest.approx(CHANGE / FPS)


@pytest.mark.parametrize("jump", [-1000, 5000])
def test_a_jump_of_the_clock_is_no_time(topowatch, frames, tmp_path, jump):
    codec = "-c:v libx264 -output_ts_offset"
    parts = [
        encode(tmp_path / "part.ts", part, f"{codec} {start}", FPS).read_bytes()
        for part, start in ((frames[:200], 2000), (frames[200:], 2000 + jump))
    ]
    (tmp_path / "a.ts").write_bytes(b"".join(parts))
    [alert] = scan(topowatch, tmp_path / "a.ts")
    assert near([alert], CHANGE)
    assert alert["stream_seconds"] == pytest.approx(alert["frame"] / FPS)


def test_changes_before_a_truncation_are_kept(topowatch, video, tmp_path):
    cut = tmp_path / "a.mp4"
    ffmpeg("-i", video, "-c copy -movflags faststart", cut)
    cut.write_bytes(cut.read_bytes()[:-100])
    done = topowatch("scan", "--json", cut, status=1)
    assert near([json.loads(done.stdout)], CHANGE)


@pytest.mark.parametrize("passer_by", [False, True])
def test_a_lost_packet_is_no_change(topowatch, frames, tmp_path, passer_by):
    """Someone who vanishes in the lost frame stays painted in until the key frame at 250. A loss
    in a still scene leaves no mark, and blinds no one."""
    seen = frames[:360].copy() if passer_by else frames[100:].copy()
    if passer_by:
        seen[CHANGE:] = frames[:100]
        seen[120:125, 30:90, 40:80] = 0
    whole = encode(tmp_path / "whole.mkv", seen, "-pix_fmt yuv420p -bf 0 -sc_threshold 0", FPS)
    ffmpeg("-i", whole, r"-c copy -bsf:v noise=amount=0:drop=eq(n\,125)", tmp_path / "a.mkv")
    changes = [] if passer_by else [CHANGE - 100]
    assert near(scan(topowatch, tmp_path / "a.mkv", "--analysis-fps", 8), *changes)
    # On key frames, what follows the loss is not decoded, and the interval says so.
    spans = [alert["interval"] for alert in scan(topowatch, tmp_path / "a.mkv")]
    assert len(spans) == len(changes)
    assert all(first <= frame <= last for (first, last), frame in zip(spans, changes))


def test_a_terminal_shows_progress(binary):
    screen, terminal = pty.openpty()
    command = [binary, "scan", "simulated:?quiet=100000000"]
    with subprocess.Popen(command, stderr=terminal) as process, open(screen, "rb", 0) as shown:
        os.close(terminal)
        try:
            assert b"] 0%" in shown.read(200)
        finally:
            process.kill()


@pytest.mark.parametrize("clip", [None, "camera_panned", "cut_crowds", "campus"])
def test_run_gives_the_alerts_of_scan(topowatch, start_daemon, request, video, clip):
    labels = [[CHANGE, CHANGE]]
    if clip:
        footage = request.getfixturevalue("shared") / "data/footage"
        video = footage / f"{clip}.mp4"
        labels = json.loads((footage / "labels.json").read_text()).get(clip, [])
    scanned = scan(topowatch, video)
    assert len(scanned) == len(labels)
    for alert, (first, last) in zip(scanned, labels):
        assert first - 4 <= alert["frame"] <= last + 4

    daemon = start_daemon({"sources": [{"name": "a", "url": str(video)}], "http": False}, "--once")
    assert daemon.process.wait(120) == 0
    incidental = dict.fromkeys(["source", "time", "pictures", "link", "clip"])
    assert [one | incidental for one in daemon.alerts()] == [one | incidental for one in scanned]
