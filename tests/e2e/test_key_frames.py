"""A quiet camera is judged on its key frames, and its ring dates a change and films it."""
import json

import numpy as np
import pytest

from daemon_process import ANY_PORT, QUIET
from footage import CAMERA_CODEC, encode, ffmpeg, filmed, scene

FPS, SIZE = 25, (160, 120)
COVERED_AT, FRAMES = 20 * FPS + 13, 28 * FPS
H264 = "-c:v libx264 -preset superfast -pix_fmt yuv420p -sc_threshold 0"
H265 = "-c:v libx265 -preset ultrafast -pix_fmt yuv420p -x265-params log-level=0:pools=none"
# Each with the share of the usual eight samples a second that it may take, the cover's included.
CODINGS = {
    "usual.mp4": (f"{H264} -bf 0 -g 50", 0.5),
    "brisk.ts": (f"{H264} -bf 0 -g 25", 0.5),
    "reordered.mkv": (f"{H264} -g 50", 0.6),
    "hevc.mp4": (f"{H265}:bframes=0:keyint=50:scenecut=0", 0.5),
    "smart.mp4": (f"{H264} -bf 0 -g 250", 0.5),
    "refresh.mp4": (f"{H264} -bf 0 -g 50 -intra-refresh 1", 1),
    "open.mp4": (f"{H264} -x264-params open-gop=1:b-adapt=0 -g 50", 1),
    "stills.avi": ("-c:v mjpeg -q:v 4 -pix_fmt yuvj420p", 0.5),
}


def street(frames, fps=FPS):
    """A car crosses it every few seconds."""
    film = filmed(scene(0), frames)
    for number, frame in enumerate(film):
        left = number * 50 // fps % 190
        frame[70:88, max(0, left - 30) : left] = 235
    return film


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    folder = tmp_path_factory.mktemp("codings")
    film = np.concatenate([street(COVERED_AT), filmed(scene("covered"), FRAMES - COVERED_AT)])
    return {name: encode(folder / name, film, codec, FPS) for name, (codec, _) in CODINGS.items()}


def changes(topowatch, path, *flags):
    lines = topowatch("scan", "--json", *flags, path).stdout.splitlines()
    return [json.loads(line) for line in lines]


def fetched_clip(daemon, alert, folder):
    """Its frames, as FFmpeg decodes them at five a second."""
    daemon.wait_until((daemon.state / alert["clip"]).exists, "the clip")
    path = folder / "fetched.mp4"
    path.write_bytes(daemon.get("/api/v1/" + alert["clip"]))
    assert b"avc1" in path.read_bytes()[:2000], "browsers play H.264, and want its index first"
    pixels = ffmpeg("-xerror -i", path, "-vf fps=5 -f rawvideo -pix_fmt gray -")
    return np.frombuffer(pixels, np.uint8).reshape(-1, SIZE[1], SIZE[0])


def assert_shows_a_cover(frames):
    lit = frames.mean(axis=(1, 2)) > 50
    assert lit[:20].all() and not lit[-12:].any(), lit


@pytest.mark.parametrize("name", CODINGS)
def test_a_cover_is_dated_as_when_all_is_decoded(topowatch, recordings, name):
    [ours] = changes(topowatch, recordings[name])
    [full] = changes(topowatch, recordings[name], "--analysis-fps", 8)
    assert ours["kind"] == "covered" and ours["interval"][0] <= COVERED_AT <= ours["interval"][1]
    # A change just after a rare key frame has few samples before it, so its date is less sure.
    slack = 3 if name == "smart.mp4" else 0
    assert ours["frame"] == full["frame"]
    assert ours["interval"] == pytest.approx(full["interval"], abs=slack)
    assert ours["detected_frame"] <= full["detected_frame"] + 2 * FPS


def test_run_agrees_with_scan_and_keeps_a_clip(topowatch, start_daemon, recordings, tmp_path):
    sources = [{"name": path.stem, "url": str(path)} for path in recordings.values()]
    daemon = start_daemon({"sources": [*sources, {"name": "q", "url": QUIET}], "http": ANY_PORT})
    for name, path in recordings.items():
        daemon.wait_for_state(path.stem, "ended")
        [alert] = daemon.alerts(source=path.stem, type="changepoint")
        [scanned] = changes(topowatch, path)
        for field in ("frame", "interval", "detected_frame", "kind", "drivers"):
            assert alert[field] == scanned[field], name
        status = daemon.sources()[path.stem]
        assert FRAMES - 3 <= status["frames_read"] <= FRAMES and not status["frames_damaged"], name
        assert status["frames_analysed"] <= CODINGS[name][1] * 8 * FRAMES / FPS, name
        assert_shows_a_cover(fetched_clip(daemon, alert, tmp_path))


@pytest.mark.parametrize("name", ["open.mp4", "refresh.mp4"])
def test_a_clip_without_an_idr_picture_plays_whole(start_daemon, recordings, browser, name):
    sources = [{"name": "gate", "url": str(recordings[name])}, {"name": "q", "url": QUIET}]
    daemon = start_daemon({"sources": sources, "http": ANY_PORT})
    [alert] = daemon.wait_for_alerts(type="changepoint")
    daemon.wait_until((daemon.state / alert["clip"]).exists, "the clip")
    browser.get((daemon.state / alert["clip"]).as_uri())
    error, seconds = browser.execute_async_script("""
        const [done] = arguments, video = document.querySelector("video");
        video.onended = video.onerror = () => done([video.error?.message, video.duration]);
        if (video.error || video.ended) video.onended();
        Object.assign(video, {muted: true, playbackRate: 16}).play();""")
    assert error is None
    assert seconds >= 5 + (alert["detected_frame"] - alert["frame"]) / FPS - 0.3


def test_explicit_settings_keep_their_meaning(start_daemon, recordings):
    settings = {
        "five": {"analysis_fps": 5},
        "all": {"analysis_fps": "all"},
        "lab": {"profile": "lab"},
        "economy": {"economy": True},
    }
    url = str(recordings["usual.mp4"])
    sources = [{"name": name, "url": url, **given} for name, given in settings.items()]
    daemon = start_daemon({"sources": [*sources, {"name": "q", "url": QUIET}], "http": ANY_PORT})
    for name in settings:
        daemon.wait_for_state(name, "ended")
        first, last = daemon.alerts(source=name, type="changepoint")[-1]["interval"]
        assert first <= COVERED_AT <= last, name
    analysed = {name: source["frames_analysed"] for name, source in daemon.sources().items()}
    assert [analysed[name] for name in ("five", "all", "lab")] == [FRAMES / 5, FRAMES, FRAMES]
    assert analysed["economy"] < 4 * FRAMES / FPS


def test_an_objects_clip_shows_it_come(start_daemon, tmp_path):
    fps, came = 10, 207
    film = street(came + 66 * fps, fps)
    film[came:, 20:50, 30:60] = 5
    path = encode(tmp_path / "parcel.mp4", film, f"{H264} -bf 0 -g {2 * fps}", fps)
    sources = [{"name": "door", "url": str(path)}, {"name": "q", "url": QUIET}]
    daemon = start_daemon({"sources": sources, "http": ANY_PORT})
    daemon.wait_for_state("door", "ended")
    [alert] = daemon.alerts(type="changepoint")
    assert alert["kind"] == "object" and alert["interval"][0] <= came <= alert["interval"][1]
    assert alert["interval"][1] - alert["interval"][0] <= 2
    assert daemon.sources()["door"]["frames_analysed"] < 90
    there = fetched_clip(daemon, alert, tmp_path)[:, 22:48, 32:58].mean(axis=(1, 2)) < 20
    assert not there[:20].any() and there[-20:].all()


def test_rare_key_frames_miss_nothing_and_cost_little(start_daemon, tmp_path):
    """They are 31 s apart. A cover shows in the packets, a move at least at the next key frame, and
    an object at the next two."""
    fps, came, latest = 5, 5 * 101, {"covered": 5, "moved": 31, "object": 90}
    quiet = street(7 * 31 * fps + 1, fps)
    films = {name: quiet.copy() for name in ("quiet", *latest)}
    films["covered"][came:] = 5
    films["moved"][came:] = np.roll(films["moved"][came:], 20, axis=2)
    films["object"][came:, 20:45, 20:45] = 5
    codec = f"{H264} -bf 0 -g {31 * fps}"
    sources = [{"name": name, "url": str(encode(tmp_path / f"{name}.mp4", film, codec, fps))}
               for name, film in films.items()]
    daemon = start_daemon({"sources": [*sources, {"name": "q", "url": QUIET}], "http": ANY_PORT})
    for name in films:
        daemon.wait_for_state(name, "ended")
    for kind, seconds in latest.items():
        [alert] = daemon.alerts(source=kind)
        assert alert["kind"] == kind and alert["interval"][0] <= came <= alert["interval"][1]
        assert alert["detected_frame"] <= came + seconds * fps
    assert daemon.alerts(source="quiet") == []
    assert daemon.sources()["quiet"]["frames_analysed"] < 0.1 * len(quiet)


def test_a_live_camera_is_decoded_for_a_viewer_and_a_change(start_daemon, cameras, tmp_path):
    camera, codec = cameras.add(fps=FPS), f"{CAMERA_CODEC} -g 50 -sc_threshold 0"
    camera.play(encode(tmp_path / "street.h264", street(150), codec, FPS))
    daemon = start_daemon({"sources": [{"name": "gate", "url": camera.url}], "http": ANY_PORT})
    pictures = {}  # by the number of frames that had been judged

    def most_pictures_of_a_sample():
        judged = daemon.sources()["gate"]["frames_analysed"]
        picture = daemon.get("/api/v1/snapshot?source=gate")
        if judged == daemon.sources()["gate"]["frames_analysed"]:
            pictures.setdefault(judged, set()).add(picture)
        return max(map(len, pictures.values()), default=0)

    daemon.wait_for_state("gate", "watching")
    daemon.wait_until(lambda: daemon.sources()["gate"]["frames_read"] > 7 * FPS, "a quiet stretch")
    daemon.wait_until(lambda: most_pictures_of_a_sample() and len(pictures) > 2, "key frames")
    assert most_pictures_of_a_sample() <= 2
    daemon.wait_until(
        lambda: daemon.get("/api/v1/view?source=gate") and most_pictures_of_a_sample() > 4,
        "pictures between the key frames",
    )
    camera.show("covered")
    [alert] = daemon.wait_for_alerts(type="changepoint")
    assert alert["kind"] == "covered" and alert["interval"][1] - alert["interval"][0] < 5
    assert_shows_a_cover(fetched_clip(daemon, alert, tmp_path))
