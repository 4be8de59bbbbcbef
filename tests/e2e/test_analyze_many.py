"""`analyze` on a stage that moves, on each particle, and on each of many inputs."""
import csv
import io
import json
import struct
import subprocess
import zipfile
from xml.etree import ElementTree

import jsonschema
import numpy as np
import pytest
import tifffile

from analysis_inputs import (CRYSTALS, QUICK, SCHEMA, analyze, crystals, frames_with_spot, noise,
                             stable, steps, write_stack, write_table)


def wander(frame):
    return 0.11 * frame - 4.4 * (frame >= 70), -0.04 * frame + 2.5 * (frame >= 70)


def sure(records, by):
    return [(one[by], one["frame"]) for one in records if one.get("p_value", 1) < 1e-3]


def read_rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def melting(tmp_path_factory):
    return write_stack(tmp_path_factory.mktemp("stack") / "melt.tif", crystals({2: 30, 3: 60}))


def test_the_stage_is_followed_to_a_fraction_of_a_pixel(topowatch, tmp_path):
    stack = write_stack(tmp_path / "stage.tif", crystals(path=wander))
    [record] = analyze(topowatch, stack, "--align", "--figures", tmp_path / "out", *QUICK)
    assert record["p_value"] > 0.01
    path = np.array(record["input"]["stage_path"])
    assert path[:, 1:] == pytest.approx(np.array([wander(n) for n in range(90)]), abs=0.25)
    assert len(read_rows(tmp_path / "out/stage-stage.csv")) == 90
    figure = ElementTree.parse(tmp_path / "out/stage-stage.svg").getroot()
    assert "x, to the right" in figure.itertext()
    assert "--align takes that out" in topowatch("analyze", stack, *QUICK).stdout


def test_a_stage_that_stands_still_is_not_said_to_move(topowatch, melting):
    assert "stage" not in topowatch("analyze", melting, *QUICK).stdout


@pytest.mark.parametrize("binary_mask", [False, True])
def test_each_particle_of_a_label_image_has_its_result(topowatch, tmp_path, binary_mask):
    stack = write_stack(tmp_path / "melt.tif", crystals({2: 30, 3: 60}, wander))
    y, x = np.mgrid[:80, :80]
    labels = sum(n * (np.hypot(x - a, y - b) < 10) for n, (a, b) in enumerate(CRYSTALS, 1))
    write_stack(tmp_path / "l.tif", 255 * (labels > 0) if binary_mask else labels)
    records = analyze(topowatch, stack, "--align", "--rois", tmp_path / "l.tif", *QUICK)
    assert [record["roi"] for record in records] == ["1", "2", "3", "4"]
    assert sure(records, "roi") == [("2", 30), ("3", 60)]
    for record in records:
        assert record["p_value"] == pytest.approx(min(4 * record["p_value_alone"], 1), 0.02)
    assert len({record["id"] for record in records}) == 4


def imagej_roi(kind, centre, corners=(), path=()):
    x, y = centre
    box = y - 10, x - 10, y + 10, x + 10
    header = struct.pack(">4shBx4hH", b"Iout", 227, kind, *box, len(corners))
    header = header.ljust(36, b"\0") + struct.pack(">i", len(path))
    numbers = [corner[axis] for axis in (0, 1) for corner in corners]
    return header.ljust(64, b"\0") + struct.pack(f">{len(numbers)}h{len(path)}f", *numbers, *path)


def test_the_regions_of_imagej(topowatch, melting, tmp_path):
    square = [0, 48, 46, 1, 68, 46, 1, 68, 66, 1, 48, 66, 4]
    rois = {"box": imagej_roi(1, CRYSTALS[0]), "=oval": imagej_roi(2, CRYSTALS[1]),
            "drawn": imagej_roi(0, CRYSTALS[2], [(0, 0), (20, 0), (20, 20), (0, 20)]),
            "joined": imagej_roi(1, CRYSTALS[3], path=square)}
    with zipfile.ZipFile(tmp_path / "RoiSet.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in rois.items():
            archive.writestr(name + ".roi", content)
    flags = ("--rois", tmp_path / "RoiSet.zip", "--csv", tmp_path / "out.csv", *QUICK)
    records = analyze(topowatch, melting, *flags)
    assert sure(records, "roi") == [("=oval", 30), ("drawn", 60)]
    assert records[2]["scene"]["box"] == [20, 42, 20, 20]
    names = [row["roi"] for row in read_rows(tmp_path / "out.csv")]
    assert names == ["box", "'=oval", "drawn", "joined"]

    for content, complaint in (imagej_roi(3, (9, 9)), "a line"), (rois["drawn"][:70], "truncated"):
        (tmp_path / "bad.roi").write_bytes(content)
        said = topowatch("analyze", melting, "--rois", tmp_path / "bad.roi", status=1).stderr
        assert "bad.roi" in said and complaint in said


def test_labels_of_another_size_are_refused(topowatch, melting, tmp_path):
    tifffile.imwrite(tmp_path / "l.tif", np.ones((40, 40), "uint8"))
    assert "40 x 40" in topowatch("analyze", melting, "--rois", tmp_path / "l.tif", status=1).stderr


def test_two_regions_are_two_results(topowatch, melting):
    flags = ("--region", "0.47,0.17,0.73,0.43", "--region", "0.25,0.52,0.5,0.78")
    assert sure(analyze(topowatch, melting, *flags, *QUICK), "roi") == [("1", 30), ("2", 60)]
    assert "given twice" in topowatch("features", melting, *flags, status=2).stderr


def test_trackmates_spots_are_split_by_track(topowatch, tmp_path):
    head = ["LABEL,ID,TRACK_ID,POSITION_X,POSITION_T,FRAME,MEAN_INTENSITY_CH1",
            "Label,Spot ID,Track ID,X,T,Frame,Mean intensity ch1",
            "Label,Spot ID,Track ID,X,T,Frame,Mean ch1", ",,,(micron),(sec),,(counts)"]
    tracks = {0: (5, steps(60, [20], 9)), 1: (0, noise(50, seed=3)), 7: (9, noise(3))}
    rows = [f"ID{track}{n},{track}{n},{track},{n + x:.2f},{(start + n) / 2},{start + n},{v:.3f}"
            for track, (start, values) in tracks.items() for n, (v, x) in enumerate(values)]
    np.random.default_rng(0).shuffle(rows)
    (tmp_path / "spots.csv").write_text("\n".join(head + rows))
    records = analyze(topowatch, tmp_path / "spots.csv", *QUICK)
    assert [record["roi"] for record in records] == ["0", "1"]
    assert sure(records, "roi") == [("0", 25)]
    assert [feature["feature"] for feature in records[0]["features"]] == ["MEAN_INTENSITY_CH1"]
    assert "under 8 frames: 1 particle" in records[0]["input"]["warnings"][0]


def test_tracks_without_a_measurement_are_refused(topowatch, tmp_path):
    rows = [f"{track},{frame},{frame / 3}" for track in range(2) for frame in range(20)]
    (tmp_path / "spots.csv").write_text("\n".join(["TRACK_ID,FRAME,POSITION_X", *rows]))
    assert "--columns" in topowatch("analyze", tmp_path / "spots.csv", status=1).stderr


def test_fijis_results_are_split_by_roi(topowatch, tmp_path):
    values = {"0010-0020": noise(40)[:, 1], "0030-0044": steps(40, [12], 9)[:, 0]}
    rows = [f"m.tif:{roi}:{n + 1},50,{100 + values[roi][n]:.3f},{n + 1}"
            for n in range(40) for roi in values]
    lines = [" ,Label,Area,Mean,Slice", *(f"{n},{row}" for n, row in enumerate(rows, 1))]
    (tmp_path / "Results.csv").write_text("\n".join(lines))
    assert sure(analyze(topowatch, tmp_path / "Results.csv", *QUICK), "roi") == [("0030-0044", 12)]


@pytest.fixture
def movies(tmp_path):
    folder = tmp_path / "movies"
    folder.mkdir()
    for name, change in ("a", 12), ("c", 40), ("d", 25):
        write_stack(folder / f"{name}.tif", frames_with_spot(change=change))
    (folder / "b.tif").write_bytes(b"II*\0" + bytes(99))
    return folder


def test_each_movie_of_a_folder_has_its_row(topowatch, movies, tmp_path):
    flags = ("--csv", tmp_path / "all.csv", "--report", tmp_path / "all.html", *QUICK)
    done = topowatch("analyze", "--each", movies, *flags, status=1)
    assert "1 of 4 inputs" in done.stderr and len(done.stdout.splitlines()) == 5
    rows = read_rows(tmp_path / "all.csv")
    assert [(row["source"][-5:], row["frame"], bool(row["error"])) for row in rows] == [
        ("a.tif", "12", False), ("b.tif", "", True), ("c.tif", "", False), ("d.tif", "25", False)]
    assert len(list((tmp_path / "all-parts").glob("*.html"))) == 3
    assert (tmp_path / "all.html").read_text().count('<a href="all-parts/') == 3


def test_each_gives_the_same_records_on_any_number_of_threads(topowatch, movies):
    one, four = (analyze(topowatch, "--each", *sorted(movies.iterdir()), "--threads", n, *QUICK,
                         status=1) for n in (1, 4))
    assert [*map(stable, one)] == [*map(stable, four)]
    assert [record["type"] == "error" for record in one] == [False, True, False, False]
    jsonschema.validate(one[1], json.loads(SCHEMA.read_text()))


def test_a_scan_of_a_folder_of_movies_names_the_movie_and_what_is_seen(topowatch, tmp_path):
    (tmp_path / "run").mkdir()
    frames = frames_with_spot(count=180, change=130)
    for number in range(3):
        write_stack(tmp_path / f"run/{'abc'[number]}.tif", frames[60 * number : 60 * number + 60])
    done = topowatch("scan", tmp_path / "run", "--profile", "lab", "--fps", 2, "--json")
    [change] = map(json.loads, done.stdout.splitlines())
    assert (change["frame"], change["file_seconds"]) == (130, 5)
    assert change["file"].endswith("c.tif") and "darkened at the top right" in change["summary"]


def test_movies_are_not_joined_silently(topowatch, movies):
    assert "--each" in topowatch("analyze", movies, *QUICK).stdout
    assert "--each" in topowatch("analyze", movies / "a.tif", movies / "c.tif", status=2).stderr


@pytest.mark.parametrize("array, frame", [
    (1e9 + steps(60, [35], 9)[:, 0], 35),
    (np.asfortranarray(steps(60, [35], 9)).astype(">i2"), 35),
    (frames_with_spot(), 20),
], ids=["series", "table", "frames"])
def test_an_array_may_come_on_a_pipe(binary, array, frame):
    np.save(saved := io.BytesIO(), array)
    done = subprocess.run([binary, "analyze", "-", "--json", "--iterations", "600"],
                          input=saved.getvalue(), capture_output=True, check=True)
    assert json.loads(done.stdout)["frame"] == frame


def test_figures_hold_every_row_and_no_assumed_time(topowatch, tmp_path):
    table = write_table(tmp_path / "long.csv", 1e-9 * steps(4500, [3000]))
    topowatch("analyze", table, "--iterations", 100, "--figures", tmp_path / "out")
    assert len(read_rows(tmp_path / "out/long-series.csv")) == 4500
    [change] = read_rows(tmp_path / "out/long-changes.csv")
    assert (change["row"], change["seconds"]) == ("3000", "")
    words = list(ElementTree.parse(tmp_path / "out/long-series-1.svg").getroot().itertext())
    assert "measured, as means of 3 rows" in words and "2e-09" in words


@pytest.mark.parametrize("flag", ["--report", "--csv", "--save-prior"])
def test_no_output_overwrites_data(topowatch, tmp_path, flag):
    table, other = (write_table(tmp_path / name, steps(60, [35])) for name in ("a.csv", "b.csv"))
    before = other.read_text()
    assert "choose another name" in topowatch("analyze", table, flag, other, status=2).stderr
    assert other.read_text() == before
    for _ in range(2):
        topowatch("analyze", table, flag, tmp_path / "own", *QUICK)
    topowatch("analyze", tmp_path / "mistyped.csv", flag, tmp_path / "own", status=1)
    assert (tmp_path / "own").stat().st_size > 50
