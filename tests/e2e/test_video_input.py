"""Videos of every make, whole and damaged, as `probe` and `features` read them."""
import http.server
import json
import struct
import subprocess
import threading
from functools import partial

import numpy as np
import pytest

from footage import encode, ffmpeg, filmed, scene

SIZE = (64, 48)
H264 = "-c:v libx264 -preset veryfast -pix_fmt yuv420p"


def brightness(topowatch, video, *flags, **options):
    """Each frame's mean, by the frame's number."""
    done = topowatch("features", video, "--embedding", "mean_brightness", *flags, **options)
    rows = [line.split(",") for line in done.stdout.splitlines()[1:]]
    return {int(frame): float(mean) for frame, mean in rows}


def probe(topowatch, video):
    return json.loads(topowatch("probe", video, "--json").stdout)


def numbered(frames=100):
    """Textured frames that grow brighter by two levels each, so that they tell their number."""
    texture = filmed(np.full(SIZE[::-1], 25.0), frames, noise=5)
    return texture + 2 * np.arange(frames, dtype=np.uint8)[:, None, None]


def packets(video):
    """(position, size) of each, in the order stored."""
    command = ["ffprobe", "-v", "error", "-show_entries", "packet=pos,size", "-of", "json", video]
    found = json.loads(subprocess.check_output(command))["packets"]
    return [(int(packet["pos"]), int(packet["size"])) for packet in found]


@pytest.mark.parametrize(
    "name, codec, bits",
    [
        ("a.mkv", "-c:v ffv1", 16),
        ("a.mov", "-c:v png -pix_fmt gray16be", 16),
        ("a.avi", "-c:v rawvideo -pix_fmt bgr24", 8),
        ("a.gif", "-pix_fmt gray", 8),
        ("50% of b:c %d.nut", "-c:v rawvideo", 8),
    ],
)
def test_values_keep_their_depth(topowatch, tmp_path, name, codec, bits):
    frames = np.random.default_rng(1).integers(3, 2**bits - 3, (3, 9, 14)).astype(f"u{bits // 8}")
    video = encode(tmp_path / name, frames, codec)
    facts = probe(topowatch, video)
    assert (facts["frames"], facts["width"], facts["height"], facts["bits"]) == (3, 14, 9, bits)
    assert facts["first_frame_min"] == frames[0].min()
    assert facts["first_frame_max"] == frames[0].max()
    assert list(brightness(topowatch, video).values()) == pytest.approx(frames.mean(axis=(1, 2)))


def test_colours_are_weighted_as_luma(topowatch, tmp_path):
    frames = np.zeros((3, 4, 4, 3), np.uint8)
    for channel in range(3):
        frames[channel, ..., channel] = 200
    means = brightness(topowatch, encode(tmp_path / "a.mov", frames, "-c:v png"))
    assert list(means.values()) == pytest.approx([59.8, 117.4, 22.8])


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("mirror", [1, -1])
def test_rotation_and_mirror_agree_with_ffmpeg(topowatch, tmp_path, turns, mirror):
    corners = np.kron([[40, 90], [140, 190]], np.ones((8, 16))).astype(np.uint8)
    video = encode(tmp_path / "a.mov", corners[None], "-c:v png")
    matrix = np.linalg.matrix_power([[0, 1], [-1, 0]], turns) @ np.diag([mirror, 1])
    (a, b), (c, d) = matrix * 65536
    data = bytearray(video.read_bytes())
    struct.pack_into(">5i", data, data.index(b"tkhd") + 44, a, b, 0, c, d)
    video.write_bytes(data)

    shown = ffmpeg("-i", video, "-f rawvideo -pix_fmt gray -")
    assert brightness(topowatch, video, "--region", "0,0,0.5,0.5") == {0: shown[0]}
    assert probe(topowatch, video)["width"] == (16 if turns % 2 else 32)


def test_size_and_pixel_format_may_change(topowatch, tmp_path):
    parts = [((64, 48), "yuv420p"), ((96, 80), "yuv444p10le"), ((32, 32), "yuvj420p")]
    video = tmp_path / "joined.h264"
    for size, layout in parts:
        grey = np.full((5, *size[::-1]), 200, np.uint8)
        part = encode(tmp_path / "part.h264", grey, f"-c:v libx264 -qp 4 -pix_fmt {layout}")
        with video.open("ab") as joined:
            joined.write(part.read_bytes())
    means = brightness(topowatch, video)
    assert list(means) == list(range(15))
    assert list(means.values()) == pytest.approx([means[0]] * 15, abs=1)


def test_frames_cut_off_by_an_edit_list_are_not_counted(topowatch, tmp_path):
    whole = encode(tmp_path / "whole.mp4", numbered(40), H264)
    ffmpeg("-ss 1.5 -i", whole, "-c copy", tmp_path / "cut.mp4")
    expected = list(brightness(topowatch, whole).values())[15:]
    assert brightness(topowatch, tmp_path / "cut.mp4") == dict(enumerate(expected))


@pytest.mark.parametrize(
    "name, codec",
    [
        ("a.mp4", f"{H264} -g 10"),
        ("a.mkv", f"{H264} -g 10"),
        ("a.ts", f"{H264} -g 10"),
        ("a.mp4", "-c:v libx265 -pix_fmt yuv420p -x265-params log-level=0:keyint=10:open-gop=0"),
        ("a.avi", "-c:v mjpeg -q:v 2"),
    ],
)
@pytest.mark.parametrize("first, count", [(40, 1), (44, 13)])
def test_damage_shifts_no_later_frame(topowatch, tmp_path, name, codec, first, count):
    video = encode(tmp_path / name, numbered(), f"{codec} -crf 10")
    whole = brightness(topowatch, video)
    stored = packets(video)
    begin, end = stored[first][0], sum(stored[first + count - 1])
    data = bytearray(video.read_bytes())
    data[begin:end] = bytes(end - begin)
    video.write_bytes(data)

    damaged = brightness(topowatch, video)
    late = [frame for frame in damaged if frame >= 70]
    assert len(late) >= 10 and late[-1] == 99
    assert [damaged[frame] for frame in late] == [whole[frame] for frame in late]
    assert probe(topowatch, video)["damaged_frames"] == 100 - len(damaged) > 0


@pytest.mark.parametrize(
    "name, flags", [("a.mp4", ""), ("a.mp4", "-movflags faststart"), ("a.mkv", ""), ("a.avi", "")]
)
def test_a_truncated_file_is_called_so(topowatch, tmp_path, name, flags):
    video = encode(tmp_path / name, numbered(), f"{H264} -crf 10 {flags}")
    video.write_bytes(video.read_bytes()[: video.stat().st_size // 2])
    assert "truncated" in topowatch("scan", video, status=1).stderr.partition(f"{name}:")[2]


@pytest.mark.parametrize(
    "name, content, words",
    [
        ("a.mp4", None, "no such file"),
        ("a.mp4", b"", "empty"),
        ("a.mp4", b"<html>Not Found</html>\n" * 50, "not a video"),
        ("a.txt", b"Some notes.\n" * 500, "not a video"),
        ("a.jpg", np.random.default_rng(1).bytes(5000), "not a video"),
        ("a.wav", "-f lavfi -i sine=d=0.1", "not a video"),
        ("a.mp4", "-f lavfi -i testsrc=d=1:s=64x48", "too short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_input_says_which_it_is(topowatch, tmp_path, name, content, words):
    path = tmp_path / name
    if isinstance(content, bytes):
        path.write_bytes(content)
    elif content:
        ffmpeg(content, path)
    done = topowatch("scan", path, "--json", status=1)
    assert words in done.stderr.partition(f"{path}:")[2]
    assert (done.stdout, len(done.stderr.splitlines())) == ("", 1)


@pytest.mark.parametrize("side", [12000, 60000])
@pytest.mark.parametrize("form", ["jpg", "png", "bmp"])
def test_a_picture_past_the_limit_is_called_too_large(topowatch, tmp_path, web, form, side):
    path = encode(tmp_path / f"a.{form}", numbered(1), "")
    data = bytearray(path.read_bytes())
    places = {"jpg": (">2H", data.find(b"\xff\xc0") + 5), "png": (">2I", 16), "bmp": ("<2I", 18)}
    struct.pack_into(places[form][0], data, places[form][1], side, side)
    path.write_bytes(data[:-2] + bytes(1 << 20) + data[-2:])  # or it is too short for its size
    for place in (path, f"{web}/{path.name}"):
        assert f"too large: {side} x {side}" in topowatch("probe", place, status=1).stderr


@pytest.mark.parametrize("refresh", [0, 1])
def test_h265_that_is_joined_midway_begins_with_a_whole_picture(topowatch, tmp_path, refresh):
    film = filmed(scene(0, (192, 128)) / 3, 640)
    settings = f"aud=1:bframes=0:scenecut=0:log-level=0:keyint={20 if refresh else 600}"
    video = encode(tmp_path / "a.hevc", film, "-c:v libx265 -preset ultrafast -pix_fmt yuv420p "
                   f"-x265-params {settings}:intra-refresh={refresh}:pools=none")
    whole = list(brightness(topowatch, video).values())
    units = video.read_bytes().split(b"\0\0\1")
    first_slice = next(i for i, unit in enumerate(units[1:], 1) if unit[0] >> 1 in (19, 20))
    video.write_bytes(b"\0\0\1".join(units[:first_slice] + units[first_slice + 1:]))
    joined = list(brightness(topowatch, video).values())
    assert len(joined) >= 40 and joined == pytest.approx(whole[-len(joined):], abs=1)


class Files(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture
def web(tmp_path):
    """The URL of tmp_path."""
    handler = partial(Files, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def playlist(segment):
    return f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{segment}\n#EXT-X-ENDLIST\n"


def test_a_playlist_opens_no_local_file(topowatch, tmp_path, web):
    private = encode(tmp_path / "a.ts", filmed(scene(0, SIZE), 10))
    (tmp_path / "good.m3u8").write_text(playlist("a.ts"))
    assert probe(topowatch, f"{web}/good.m3u8")["frames"] == 10

    lists = {
        "file.m3u8": playlist(f"file://{private}"),
        "crypto.m3u8": playlist(f"crypto+file://{private}"),
        "list.ffconcat": f"ffconcat version 1.0\nfile 'file:{private}'\n",
    }
    for name, text in lists.items():
        (tmp_path / name).write_text(text)
        topowatch("probe", f"{web}/{name}", status=1)
    (tmp_path / "disguised.mp4").write_text("ffconcat version 1.0\nfile a.ts\n")
    for name in ("disguised.mp4", "good.m3u8"):
        assert ": a playlist" in topowatch("probe", tmp_path / name, status=1).stderr


@pytest.mark.parametrize("name, segment", [("live", "a.ts"), ("a.m3u8", "part"), ("b", "a.cgi")])
def test_hls_is_known_by_its_content(topowatch, tmp_path, web, name, segment):
    encode(tmp_path / segment, filmed(scene(0, SIZE), 10), f"{H264} -f mpegts")
    (tmp_path / name).write_text(playlist(segment))
    assert probe(topowatch, f"{web}/{name}")["frames"] == 10
    (tmp_path / segment).write_text("ffconcat version 1.0\nfile a.ts\n")
    topowatch("probe", f"{web}/{name}", status=1)


def test_a_file_on_the_web_is_a_recording(topowatch, tmp_path, web):
    video = encode(tmp_path / "a.mp4", numbered(), f"{H264} -movflags faststart")
    assert not probe(topowatch, f"{web}/a.mp4")["live"]
    assert brightness(topowatch, f"{web}/a.mp4") == brightness(topowatch, video)
    message = topowatch("probe", f"{web}/b.mp4?token=hidden", status=1).stderr
    assert "no such stream" in message and "hidden" not in message


@pytest.mark.parametrize("form", ["jpg", "png", "webp", "bmp", "tif", "pgm"])
def test_a_picture_on_the_web_is_one_frame(topowatch, tmp_path, web, form):
    encode(tmp_path / f"a.{form}", numbered(1), "").rename(tmp_path / "snapshot")
    facts = probe(topowatch, f"{web}/snapshot")
    assert (facts["frames"], facts["width"], facts["height"]) == (1, *SIZE)
