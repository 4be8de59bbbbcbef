"""Folders of images, read once or watched."""
import io
import json
import queue
import subprocess
import threading

import numpy as np
import pytest
import tifffile
from astropy.io import fits

from stack_files import assert_frames, encode, random_frames, read_csv

MEANS = ("--embedding", "mean_brightness")


def test_natural_order_at_full_depth(topowatch, tmp_path):
    frames = random_frames((14, 20, 24))
    encode(frames[:11], tmp_path / "shot%d.png")
    tifffile.imwrite(tmp_path / "Shot012.TIF", frames[11:13])
    fits.writeto(tmp_path / "shot100.fits", frames[13, ::-1])
    encode(np.zeros((1, 8, 8), "uint8"), tmp_path / "shot100.jpg")
    for name in "notes.txt", "._shot1.png", "shot5.png.part":
        (tmp_path / name).write_text("no frame")
    assert_frames(topowatch, tmp_path, frames)


@pytest.mark.parametrize("stems", [
    ["t_0s", "t_0.05s", "t_0.25s", "t_0.5s", "t_1.0s", "t_1.125s", "t_10.5s"],
    ["0,25_gain0.10", "0,5_gain0.10", "0,75_gain0.10"],
    ["run1.8", "run1.9", "run1.10", "run1.11", "run2.1"],
    ["2024.9.5", "2024.9.12", "2024.11.3"],
])
def test_decimals_in_names_are_told_from_counts(topowatch, tmp_path, stems):
    for value, stem in enumerate(stems):
        (tmp_path / f"{stem}.tif").write_bytes(flat_tiff(value))
    rows = read_csv(topowatch("features", tmp_path, *MEANS).stdout)
    assert list(rows[:, 1]) == list(range(len(stems)))


@pytest.mark.parametrize("pattern", ["img_channel00{c}_time{t}", "Series1_t{t}_ch0{c}", "T{t}C{c}"])
def test_channels_in_names_are_kept_apart(topowatch, tmp_path, pattern):
    for time, channel in [(0, 1), (0, 2), (1, 1), (1, 2), (2, 1)]:
        name = pattern.format(c=channel, t=time)
        (tmp_path / f"{name}.tif").write_bytes(flat_tiff(100 * channel + time))
    first = topowatch("features", tmp_path, *MEANS)
    assert list(read_csv(first.stdout)[:, 1]) == [100, 101, 102]
    assert "--channel" in first.stderr
    second = topowatch("features", tmp_path, *MEANS, "--channel", 1)
    assert list(read_csv(second.stdout)[:, 1]) == [200, 201]
    assert "2 channels" in topowatch("features", tmp_path, "--channel", 2, status=2).stderr


@pytest.mark.parametrize("stems, note", [
    (["c1", "c2", "c3", "c4"], "--axes"),
    (["c1_t1", "c1_t2", "c2_t3", "c2_t4"], ""),
    (["img_1_1", "img_1_2", "img_2_1", "img_2_2"], "--axes"),
    (["run1_t1", "run1_t2", "run2_t1", "run2_t2"], ""),
    (["10h00m00s", "10h00m30s", "10h01m00s", "10h01m30s"], ""),
    (["2026-03-01_10-00", "2026-03-01_10-30", "2026-03-01_11-00", "2026-03-01_11-30"], ""),
    (["ant", "bee", "cat", "dog"], "alphabetical"),
])
def test_other_numbers_in_names_leave_no_file_out(topowatch, tmp_path, stems, note):
    for value, stem in enumerate(stems):
        (tmp_path / f"{stem}.tif").write_bytes(flat_tiff(value))
    done = topowatch("features", tmp_path, *MEANS, "--fps", 1)
    assert list(read_csv(done.stdout)[:, 1]) == [0, 1, 2, 3]
    assert note in done.stderr if note else done.stderr == ""


def levels(topowatch, *words):
    return list(read_csv(topowatch("features", *words, *MEANS).stdout)[:, 1])


@pytest.mark.parametrize("first, second, flag", [
    ("exp_w1GFP_s1_t{}", "exp_w2Cy5 low_s1_t{}", "--channel"),
    ("exp_w1GFP_s2_t{}", "exp_w1GFP_s10_t{}", "--position"),
    ("img_{:09}_Cy5_far_000", "img_{:09}_GFP_000", "--channel"),
    ("P1_T{}", "P2_T{}", "--position"), ("namet{:03}xy1", "namet{:03}xy2", "--position"),
    ("Cy5-{}", "GFP-{}", "--channel"), ("A01_t{}", "B01_t{}", "--position"),
    ("t{}_ch1_RFP", "t{}_ch2_GFP", "--channel"),
    ("TSeries-001_Cycle00001_Ch1_{:06}.ome", "TSeries-001_Cycle00001_Ch2_{:06}.ome", "--channel"),
])
def test_series_that_run_side_by_side(topowatch, tmp_path, first, second, flag):
    for time in range(9, 12):
        (tmp_path / f"{first.format(time)}.TIF").write_bytes(flat_tiff(time))
        (tmp_path / f"{second.format(time)}.TIF").write_bytes(flat_tiff(100 + time))
    (tmp_path / "exp_w1GFP_s1_thumb_t9.tif").write_bytes(flat_tiff(7))
    done = topowatch("features", tmp_path, *MEANS)
    assert list(read_csv(done.stdout)[:, 1]) == [9, 10, 11] and flag in done.stderr
    assert levels(topowatch, tmp_path, flag, 1) == [109, 110, 111]


@pytest.mark.parametrize("pattern, flags", [
    ("t{t}_z{z}", ()), ("img_{t:09}_GFP_{z:03}", ()), ("a_{z}_{t}", ("--axes", "ZT"))])
def test_slices_in_names_are_projected(topowatch, tmp_path, pattern, flags):
    for t, z in list(np.ndindex(4, 3))[:-1]:
        (tmp_path / f"{pattern.format(t=t, z=z)}.tif").write_bytes(flat_tiff(t + 10 * (z == 1)))
    assert levels(topowatch, tmp_path, *flags) == [10, 11, 12]
    assert "2 places" in topowatch("probe", tmp_path, "--axes", "TZC", status=2).stderr


def test_what_the_pages_of_each_file_are_follows_from_the_names(topowatch, tmp_path):
    pages = np.ones((3, 8, 8), "uint16") * np.arange(3, dtype="uint16")[:, None, None]
    for name, expected in {"t": [2, 12], "pos": [0, 1, 2], "plane": [10, 11, 12],
                           "part": [0, 1, 2, 10, 11, 12]}.items():
        (tmp_path / name).mkdir()
        for number in 0, 1:
            tifffile.imwrite(tmp_path / name / f"a_{name}{number}.tif", pages + 10 * number,
                             photometric="minisblack")
        assert levels(topowatch, tmp_path / name) == expected, name


def test_a_set_that_describes_itself_goes_before_its_names(topowatch, tmp_path):
    names = {(t, c): f"TSeries_Cycle00001_Ch{c + 1}_{t + 1:06}.ome.tif"
             for t, c in np.ndindex(3, 2)}
    blocks = "".join(f'<TiffData FirstT="{t}" FirstC="{c}" IFD="0"><UUID FileName="{name}"/>'
                     "</TiffData>" for (t, c), name in names.items())
    whole = f'<OME><Image><Pixels SizeT="3" SizeC="2">{blocks}</Pixels></Image></OME>'
    rest = f'<OME><BinaryOnly MetadataFile="{names[0, 0]}"/></OME>'
    for (t, c), name in names.items():
        tifffile.imwrite(tmp_path / name, np.full((8, 8), 100 * c + t, "uint16"), metadata=None,
                         description=rest if t or c else whole)
    assert levels(topowatch, tmp_path) == [0, 1, 2]
    assert levels(topowatch, tmp_path, "--channel", 1) == [100, 101, 102]


def test_fits_headers_give_order_time_and_filter(topowatch, tmp_path):
    for t, name in enumerate("qdxakbzc"):
        fits.writeto(tmp_path / f"{name}.fits{'.gz' * (t % 3 == 0)}", np.full((8, 8), t, "int16"),
                     fits.Header({"DATE-OBS": "1969-12-31", "TIME-OBS": f"23:5{t}:00.5",
                                  "FILTER": "BV"[t % 2]}))
    assert levels(topowatch, tmp_path) == [0, 2, 4, 6]
    assert levels(topowatch, tmp_path, "--channel", 1) == [1, 3, 5, 7]
    found = json.loads(topowatch("probe", "--json", tmp_path).stdout)
    assert found["frames_per_second"] == pytest.approx(1 / 120)


def test_results_beside_the_frames_are_not_read(topowatch, tmp_path):
    for value in range(3):
        (tmp_path / f"{value}.tif").write_bytes(flat_tiff(value))
    np.save(tmp_path / "masks.npy", np.zeros((64, 64)))
    assert levels(topowatch, tmp_path) == [0, 1, 2]


@pytest.mark.parametrize("name, flags", [("gif", ()), ("png", ("-f", "apng"))])
def test_an_animation_gives_all_its_frames(topowatch, tmp_path, name, flags):
    frames = random_frames((9, 16, 16), "uint8")
    for number, part in enumerate(np.split(frames, [3, 4])):
        encode(part, tmp_path / f"{number}.{name}", *flags)
    rows = read_csv(topowatch("features", tmp_path, *MEANS).stdout)
    assert rows[:, 1] == pytest.approx(frames.mean(axis=(1, 2)), abs=0.5)


@pytest.mark.parametrize("extension", ["png", "jpg", "bmp", "pgm", "tif"])
def test_half_a_file_is_skipped_and_named(topowatch, tmp_path, extension):
    encode(random_frames((3, 40, 40), "uint8"), tmp_path / f"%d.{extension}")
    half = tmp_path / f"2.{extension}"
    half.write_bytes(half.read_bytes()[:-300])
    done = topowatch("features", tmp_path, *MEANS)
    assert list(read_csv(done.stdout)[:, 0]) == [0, 2]
    assert half.name in done.stderr


def test_a_folder_without_frames_says_why(topowatch, tmp_path):
    assert "holds no images" in topowatch("probe", tmp_path, status=1).stderr
    (tmp_path / "1.png").write_text("this is not a picture")
    assert "1.png" in topowatch("probe", tmp_path, status=1).stderr


def test_the_daemon_watching_a_folder_finds_what_scan_does(topowatch, start_daemon, tmp_path):
    frames = random_frames((160, 32, 32), "float32")
    frames[120:, 8:20, 8:20] -= 400
    folder = tmp_path / "frames"
    folder.mkdir()
    daemon = start_daemon(
        {"sources": [{"name": "scope", "url": str(folder), "watch": True, "profile": "lab"}]})
    for number, frame in enumerate(frames):
        tifffile.imwrite(folder / f"t{number}.tif", frame)
    [alert] = daemon.wait_for_alerts(1, type="changepoint")
    found = json.loads(topowatch("scan", folder, "--profile", "lab", "--json").stdout)
    assert alert["frame"] == found["frame"] == 120
    assert alert["posterior"] == found["posterior"]
    daemon.stop()


@pytest.fixture
def watch(binary, tmp_path):
    """Starts watching; the queue gets (frame, mean brightness)."""
    processes = []

    def start(*flags, path=tmp_path):
        process = subprocess.Popen([binary, "features", path, "--watch", *MEANS, *flags],
                                   stdout=subprocess.PIPE, text=True)
        processes.append(process)
        rows = queue.Queue()

        def collect():
            process.stdout.readline()
            for line in process.stdout:
                rows.put(tuple(map(float, line.split(","))))

        threading.Thread(target=collect, daemon=True).start()
        return rows

    yield start
    for process in processes:
        process.terminate()
        process.wait()


def flat_tiff(value):
    file = io.BytesIO()
    tifffile.imwrite(file, np.full((64, 64), value, "uint16"))
    return file.getvalue()


def test_a_watch_waits_for_whole_files_and_loses_none(watch, tmp_path):
    (tmp_path / "1.tif").write_bytes(flat_tiff(1))
    rows = watch()
    assert rows.get(timeout=60) == (0, 1)

    # Of its full length from the start and valid throughout: only being open gives it away.
    with open(tmp_path / "2.tif", "wb", buffering=0) as file:
        file.write(flat_tiff(0))
        with pytest.raises(queue.Empty):
            rows.get(timeout=1.5)
        file.seek(0)
        file.write(flat_tiff(2))
    assert rows.get(timeout=60) == (1, 2)

    # Closed when half written, and finished after later ones have come.
    (tmp_path / "3.tif").write_bytes(flat_tiff(3)[:5000])
    with pytest.raises(queue.Empty):
        rows.get(timeout=1.5)
    for value in [*range(4, 200), 3]:
        (tmp_path / f"{value}.tif").write_bytes(flat_tiff(value))
    assert [rows.get(timeout=60) for _ in range(197)] == [(k - 1, k) for k in range(3, 200)]


def flat_movie(first, count):
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as movie:
        for value in range(first, first + count):
            movie.write(np.full((64, 64), value, "uint16"), metadata=None)
    return file.getvalue()


@pytest.mark.parametrize("name", ["movie.tif", ""], ids=["the file", "its folder"])
def test_a_watch_follows_a_movie_while_it_is_written(watch, tmp_path, name):
    whole = flat_movie(0, 40)
    with open(tmp_path / "movie.tif", "wb", buffering=0) as file:
        rows = watch(path=tmp_path / name)
        file.write(whole[: len(whole) * 21 // 80])  # up to the middle of a frame
        assert [rows.get(timeout=30) for _ in range(10)] == [(k, k) for k in range(10)]
        file.write(whole[file.tell() :])
        assert [rows.get(timeout=30) for _ in range(30)] == [(k, k) for k in range(10, 40)]
    if not name:
        (tmp_path / "movie2.tif").write_bytes(flat_movie(40, 10))
        assert [rows.get(timeout=30) for _ in range(10)] == [(k, k) for k in range(40, 50)]


def test_a_watch_reads_a_folder_of_videos(watch, tmp_path):
    rows = watch()
    for number in range(2):
        source = ["-f", "lavfi", "-i", "testsrc=size=64x48:rate=5:duration=1"]
        subprocess.run(["ffmpeg", "-v", "error", *source, tmp_path / f"{number}.mkv"], check=True)
    assert [rows.get(timeout=60)[0] for _ in range(10)] == list(range(10))


def test_a_watch_gets_past_a_file_that_is_never_finished_and_says_so(watch, tmp_path, capfd):
    (tmp_path / "1.tif").write_bytes(flat_tiff(1)[:5000])
    (tmp_path / "2.tif").write_bytes(flat_tiff(2))
    assert watch().get(timeout=60) == (1, 2)
    assert "1.tif" in capfd.readouterr().err


@pytest.mark.parametrize("flags, channel", [((), 1), (("--channel", "1"), 2)])
def test_a_watch_keeps_channels_apart_as_they_arrive(watch, tmp_path, flags, channel):
    def write(time, number):
        (tmp_path / f"t{time}_ch{number}.tif").write_bytes(flat_tiff(100 * number + time))

    rows = watch(*flags)
    for number in 2, 1:
        write(0, number)
        with pytest.raises(queue.Empty):
            rows.get(timeout=1)
    for time in 1, 2:
        write(time, 1)
        write(time, 2)
    assert [rows.get(timeout=60) for _ in range(3)] == [(k, 100 * channel + k) for k in range(3)]

    # The choice stands when the earlier files are cleared away.
    for file in tmp_path.glob("*.tif"):
        file.unlink()
    write(3, 3 - channel)
    write(4, channel)
    assert rows.get(timeout=60) == (3, 100 * channel + 4)


def test_a_watch_waits_for_whole_volumes(watch, tmp_path):
    rows = watch()
    for t, z in np.ndindex(3, 2):
        (tmp_path / f"t{t}_z{z}.tif").write_bytes(flat_tiff(t + 10 * z))
    assert [rows.get(timeout=60) for _ in range(3)] == [(k, 10 + k) for k in range(3)]


@pytest.mark.parametrize("pattern, count", [("t{}_ch1", 2), ("c{}", 1), ("run7_c{}", 65)])
def test_a_watch_reads_all_where_names_show_one_channel(watch, tmp_path, pattern, count):
    rows = watch()
    for value in range(count):
        (tmp_path / f"{pattern.format(value)}.tif").write_bytes(flat_tiff(value))
    assert [rows.get(timeout=60) for _ in range(count)] == [(k, k) for k in range(count)]
