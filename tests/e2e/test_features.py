"""`features` against GUDHI and SciPy, and its options."""
import runpy
import subprocess

import numpy as np
import pytest
import tifffile

from stack_files import assert_close, encode, oracle, random_frames, read_csv


@pytest.fixture
def stack(tmp_path):
    def write(frames):
        tifffile.imwrite(tmp_path / "stack.tif", frames, photometric="minisblack")
        return tmp_path / "stack.tif"

    return write


def scenes(dtype):
    """Noise, then what makes ties: saturated areas, blocks and a gentle ramp."""
    top = np.iinfo(dtype).max
    noise = random_frames((1, 96, 120), dtype)[0]
    y, x = np.indices(noise.shape)
    waves = top * (0.5 + np.sin(x / 9) * np.cos(y / 7)) + noise / 50
    blocks = np.kron(noise[:12, :15] // (top // 4), np.ones((8, 8)))
    return np.array([noise, waves.clip(0, top), blocks, x // 9 + (noise > 0.99 * top)], dtype)


@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
def test_video_gives_the_oracles_features(topowatch, tmp_path, dtype):
    frames = scenes(dtype)
    video = encode(frames, tmp_path / "scenes.mkv", "-c:v", "ffv1")
    rows = read_csv(topowatch("features", video, "--sigma", "2,0,1.3").stdout)
    assert list(rows[:, 0]) == [0, 1, 2, 3]
    assert_close(rows[:, 1:], [oracle(f, 2) + oracle(f, 0) + oracle(f, 1.3) for f in frames])


@pytest.mark.parametrize("clip", ["highway", "solar_flare"])
def test_footage_gives_the_references_features(topowatch, shared, tmp_path, clip):
    reference = runpy.run_path(shared / "reference/fstat.py")
    raw = subprocess.run(["ffmpeg", "-v", "error", "-i", shared / f"data/footage/{clip}.mp4",
                          "-vf", "crop=160:120:0:0", "-frames:v", "3", "-pix_fmt", "gray",
                          "-f", "rawvideo", "-"], capture_output=True, check=True).stdout
    frames = np.frombuffer(raw, "uint8").reshape(3, 120, 160)
    text = topowatch("features", encode(frames, tmp_path / "clip.mkv", "-c:v", "ffv1")).stdout
    assert text.splitlines()[0].split(",") == ["frame", *reference["NAMES"]]
    assert_close(read_csv(text)[:, 1:], [reference["fstat"](frame) for frame in frames])


@pytest.mark.parametrize("embedding", ["fstat", "persistence_image"])
def test_threads_and_back_end_change_nothing(topowatch, stack, embedding):
    frames = random_frames((400, 16, 16))
    frames[:70] = 0  # the persistence image gets its grid only after the first batch
    call = ("features", stack(frames), "--sigma", 1, "--embedding", embedding)
    alone = topowatch(*call, "--threads", 1).stdout
    assert list(read_csv(alone)[:, 0]) == list(range(400))
    assert read_csv(alone)[70:, 1:].any(axis=1).all()
    assert topowatch(*call, "--threads", 5).stdout == alone
    assert_close(read_csv(topowatch(*call, "--backend", "gudhi").stdout), read_csv(alone), 1e-12)


def test_a_region_sees_only_its_own_pixels(topowatch, stack):
    frames = random_frames((2, 40, 40))
    rows = read_csv(topowatch("features", stack(frames), "--region", "0.25,0.5,1,1").stdout)
    assert_close(rows[:, 1:], [oracle(frame[20:, 10:], 2) for frame in frames])

    y, x = np.indices((40, 40))
    frames[1][x + y < 40] = frames[0][x + y < 40]
    rows = read_csv(topowatch("features", stack(frames), "--region", "0,0,1,0,0,1").stdout)
    assert rows[0, 1:].any() and (rows[0, 1:] == rows[1, 1:]).all()


def test_polynomial_columns_are_what_their_names_say(topowatch, stack):
    text = topowatch("features", stack(random_frames()), "--polynomial").stdout
    column = dict(zip(text.splitlines()[0].split(","), read_csv(text).T))
    assert len(column) == 1 + 36 + 666
    assert_close(column["alps_0_life^2"], column["alps_0_life"] ** 2, 1e-15)
    assert_close(column["mean_0_mid*q75_1_life"], column["mean_0_mid"] * column["q75_1_life"],
                 1e-15)


@pytest.mark.parametrize("flag, value, words", [
    ("--sigma", "101", "--sigma"), ("--sigma", "1,1", "twice"), ("--sigma", "nan", "sigma"),
    ("--region", "0,0,30,20", "fractions"), ("--region", "0,0,1", "fractions"),
    ("--region", "0,0,0.001,0.001", "no pixel"), ("--channel", "1", "only one"),
])
def test_a_wrong_call_prints_no_table(topowatch, stack, flag, value, words):
    done = topowatch("features", stack(random_frames()), flag, value, status=2)
    assert words in done.stderr and not done.stdout


def test_rows_before_a_damaged_frame_are_kept(topowatch, tmp_path):
    path = tmp_path / "stack.tif"
    tifffile.imwrite(path, random_frames((200, 8, 8)), compression="zlib")
    with tifffile.TiffFile(path) as tiff, open(path, "r+b") as file:
        file.seek(tiff.pages[150].dataoffsets[0])
        file.write(b"\xff" * 20)
    done = topowatch("features", path, "--threads", 3, status=1)
    assert len(read_csv(done.stdout)) == 150
    assert "stack.tif, frame 150" in done.stderr
