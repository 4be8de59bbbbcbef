"""`analyze` on stacks and videos: embeddings, regions and the pixels behind a change."""
import subprocess

import pytest

from analysis_inputs import QUICK, analyze, frames_with_spot, stable, write_stack


@pytest.fixture
def stack(tmp_path):
    return write_stack(tmp_path / "spot.tif", frames_with_spot())


def is_on_the_square(spot):
    return abs(spot["x"] - 34) <= 4 and abs(spot["y"] - 12) <= 4 and spot["dimension"] == 0


@pytest.mark.parametrize(
    "flags, features",
    [
        ((), 36),
        (("--method", "adaptive"), 108),
        (("--embedding", "persistence_image"), 36),
        (("--embedding", "pca", "--components", 5), 5),
        (("--embedding", "mean_brightness"), 1),
        (("--embedding", "mean_brightness", "--polynomial"), 2),
    ],
)
def test_every_embedding_finds_the_change(topowatch, stack, flags, features):
    [record] = analyze(topowatch, stack, *QUICK, *flags)
    assert (record["frame"], record["significant"]) == (20, True)
    assert len(record["features"]) == features
    scene = record["scene"]
    assert (scene["before"]["frames"], scene["after"]["frames"]) == ([10, 19], [20, 29])
    assert scene["after"]["diagrams"][0][0][0] < scene["before"]["diagrams"][0][0][0] - 2


@pytest.mark.parametrize("embedding", ["fstat", "persistence_image"])
def test_the_pixels_behind_the_change_are_the_square(topowatch, stack, embedding):
    # The region shifts the pixels, which must come back in the coordinates of the whole frame.
    region = ("--region", "0.25,0.05,1,1")
    [record] = analyze(topowatch, stack, *QUICK, "--embedding", embedding, *region)
    marked = record["scene"]["frames"]
    assert [frame["frame"] for frame in marked] == list(range(16, 24))
    assert [any(map(is_on_the_square, frame["spots"])) for frame in marked[4:]] == [True] * 4
    assert max(len(frame["spots"]) for frame in marked) <= 5


def test_a_region_hides_what_lies_outside_it(topowatch, stack):
    [record] = analyze(topowatch, stack, *QUICK, "--region", "0,0,0.5,0.5,1,1,0,1")
    assert not record["significant"]


def test_threads_do_not_change_the_result(topowatch, tmp_path):
    path = write_stack(tmp_path / "long.tif", frames_with_spot(count=200, change=130))
    flags = ("--embedding", "persistence_image", "--iterations", 200)
    [one], [four] = (analyze(topowatch, path, *flags, "--threads", n) for n in (1, 4))
    assert stable(one) == stable(four)


def test_each_of_several_changes_has_its_scene(topowatch, tmp_path):
    frames = frames_with_spot(count=120, change=40)
    frames[80:] = frames_with_spot(count=40, change=40, seed=1)
    records = analyze(topowatch, write_stack(tmp_path / "twice.tif", frames), "--multi", *QUICK)
    assert [record["scene"]["after"]["frames"] for record in records] == [[40, 49], [80, 89]]


def test_memory_does_not_grow_with_the_frames(binary, tmp_path):
    def peak_kilobytes(count):
        path = write_stack(tmp_path / "big.tif", frames_with_spot(count, count // 2, side=256))
        flags = ("--embedding", "mean_brightness", "--json", "--iterations", "100")
        command = ["/usr/bin/time", "-f", "%M", binary, "analyze", path, *flags]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        return int(done.stderr.splitlines()[-1])

    # Keeping the further frames would take 100 MB.
    assert peak_kilobytes(440) < peak_kilobytes(40) + 30_000


def test_the_start_of_a_truncated_video_is_analysed(topowatch, tmp_path):
    video = tmp_path / "cut.mkv"
    encode = "ffmpeg -v error -f rawvideo -pix_fmt gray16le -s 48x48 -r 10 -i - -c:v ffv1".split()
    frames = frames_with_spot(count=80).astype("<u2")
    subprocess.run([*encode, video], input=frames.tobytes(), check=True)
    video.write_bytes(video.read_bytes()[: video.stat().st_size // 2])
    done = topowatch("analyze", video, *QUICK, status=1)
    assert "Change at frame 20" in done.stdout and "2.00 s" in done.stdout
    assert "truncated" in done.stderr


def test_inputs_that_cannot_be_judged_are_refused(topowatch, stack, tmp_path):
    short = write_stack(tmp_path / "short.tif", frames_with_spot(count=5))
    assert "too short to judge" in topowatch("analyze", short, status=1).stderr
    assert "is live" in topowatch("analyze", "simulated:?live", status=2).stderr
    assert "are for tables" in topowatch("analyze", stack, "--columns", "a", status=2).stderr
