"""`inspect`, the reference picture, and stills that carry their dates."""
import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import gaussian_filter

from footage import encode, filmed, scene

SIZE = (320, 240)
VIEW = scene(1, SIZE)
COLUMNS = np.arange(SIZE[0])
FAULTS = {
    "blurred": gaussian_filter(VIEW, 3.2),
    "dark": VIEW / 10,
    "glare": np.where(COLUMNS < 110, 255, VIEW),
    "featureless": 120 + 0 * VIEW + COLUMNS / 8,
}
SPOTS = gaussian_filter(np.random.default_rng(0).normal(size=VIEW.shape), 5)
DEPARTURES = {
    "blurred": FAULTS["blurred"],
    "moved": np.roll(VIEW, 20, axis=1),
    "covered": np.where(COLUMNS < 150, 60, VIEW),
    "dirty": np.where(SPOTS > np.quantile(SPOTS, 0.7), VIEW / 4, VIEW),
    "hazy": 0.4 * VIEW + 120,
}


def still(path, view, **options):
    Image.fromarray(filmed(view, 1)[0]).save(path, quality=90, **options)
    return path


def records(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


@pytest.fixture
def reference(tmp_path):
    """Of another size, and in another light."""
    return still(tmp_path / "commissioned.jpg", 0.7 * scene(1, (640, 480)))


def test_inspect_names_each_fault_and_no_other(topowatch, tmp_path):
    files = [still(tmp_path / f"{name}.jpg", view) for name, view in FAULTS.items()]
    film = encode(tmp_path / "passer-by.mp4", filmed(VIEW, 30) * (np.arange(30) > 3)[:, None, None])
    *faulty, sound = records(topowatch("inspect", *files, film, "--json"))
    assert [line["findings"] for line in faulty] == [[name] for name in FAULTS]
    assert sound["source"] == str(film) and sound["findings"] == []
    assert sound["quality"]["brightness"] == pytest.approx(VIEW.mean() / 255, abs=0.02)
    assert faulty[2]["quality"]["glare"] == pytest.approx(110 / 320, abs=0.02)
    done = topowatch("inspect", tmp_path / "absent.jpg", files[0], status=1)
    assert "absent.jpg: no such file" in done.stderr and "focus it" in done.stdout


def test_inspect_compares_with_a_reference(topowatch, reference, tmp_path):
    views = {"same": VIEW, "other": scene(2, SIZE), **DEPARTURES}
    files = [still(tmp_path / f"{name}.jpg", view) for name, view in views.items()]
    same, other, *departed = records(
        topowatch("inspect", *files, "--reference", reference, "--json")
    )
    assert same["findings"] == [] and same["quality"]["match"] > 0.8
    assert other["findings"] == ["moved"] and "another view" in other["advice"][0]
    assert [line["findings"] for line in departed] == [[name] for name in DEPARTURES]
    assert departed[1]["quality"]["shift"] == pytest.approx(20 / 320, abs=0.007)
    assert "--reference" in topowatch("inspect", files[0], "--reference", "no.jpg", status=2).stderr


@pytest.mark.parametrize(
    "fault, kind", [("blurred", "defocused"), ("moved",) * 2, ("covered",) * 2]
)
def test_a_fault_from_the_first_frame_is_told_and_ends(topowatch, reference, tmp_path, fault, kind):
    frames = np.concatenate([filmed(DEPARTURES[fault], 100), filmed(VIEW, 150)])
    film = encode(tmp_path / "film.mp4", frames, "-preset ultrafast -g 10 -pix_fmt yuv420p")
    start, end = records(topowatch("scan", film, "--reference", reference, "--json"))
    assert (start["kind"], start["frame"], start["opens"]) == (kind, 0, True)
    assert end["ends"] == start["id"] and 100 <= end["frame"] <= 130  # by key frames


def test_a_later_fault_is_told_once(topowatch, reference, tmp_path):
    frames = np.concatenate([filmed(VIEW, 120), filmed(FAULTS["blurred"], 120)])
    film = encode(tmp_path / "film.mp4", frames, "-preset ultrafast -g 10 -pix_fmt yuv420p")
    [change] = records(topowatch("scan", film, "--reference", reference, "--json"))
    assert change["kind"] == "defocused" and abs(change["frame"] - 120) <= 2


def test_learning_never_replaces_the_reference(topowatch, reference, tmp_path):
    """The detector's own past is told nothing, by the lowest sensitivity."""
    frames = [filmed(gaussian_filter(VIEW, day / 20), 1, seed=day)[0] for day in range(80)]
    film = encode(tmp_path / "months.mkv", np.array(frames), "-c:v ffv1", fps="1/43200")
    found = records(
        topowatch("scan", film, "--reference", reference, "--sensitivity", 0.1, "--json")
    )
    assert [(one["kind"], one["opens"]) for one in found] == [("defocused", True)]


@pytest.mark.parametrize(
    "name, note",
    [
        ("gate_{time:%Y-%m-%d_%H-%M}", ""),
        ("gate_{time:%d-%m-%Y_%H-%M}", "ordered by the dates"),
        ("{time:%m.%d.%Y %I.%M.%S %p}", ""),
        ("image{time:%y-%m-%d_%H-%M-%S}-00", ""),
        ("snap{seconds}", ""),
        ("IMG_{count:04}", "ordered by the dates"),
    ],
)
def test_stills_are_ordered_and_timed_by_their_dates(topowatch, tmp_path, name, note):
    for number in range(60):
        time, exif = datetime(2026, 2, 28, 10) + timedelta(minutes=20 * number), Image.Exif()
        if "count" in name:
            exif[0x8769] = {0x9003: f"{time:%Y:%m:%d %H:%M:%S}"}
        stem = name.format(
            time=time, seconds=1772272800 + 1200 * number, count=(number - 20) % 9999
        )
        still(tmp_path / f"{stem}.jpg", np.roll(VIEW, 30 * (number >= 30), axis=1), exif=exif)
    done = topowatch("scan", tmp_path, "--json")
    assert [(one["frame"], one["stream_seconds"]) for one in records(done)] == [(30, 36000)]
    assert note in done.stderr


@pytest.mark.parametrize(
    "name, told",
    [("{0:02}-03-2026_12-00", "with the day first"), ("20260301_{0:04}", "does not say when")],
)
def test_a_doubtful_date_gets_a_message(topowatch, tmp_path, name, told):
    for number in range(1, 13):
        still(tmp_path / f"{name.format(number)}.jpg", VIEW)
    assert told in topowatch("scan", tmp_path, "--hold", 0).stderr
