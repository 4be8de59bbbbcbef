"""`analyze` on data as it really comes: wild values, gaps, cycles and stages that move."""
import csv
from datetime import datetime, timedelta

import numpy as np
import pytest

from analysis_inputs import (QUICK, analyze, cells, crystals, noise, steps, write_stack,
                             write_table)

ROW = np.arange(400)


@pytest.fixture
def of_table(topowatch, tmp_path):
    def run(values, *flags):
        names = [f"c{n}" for n in range(np.reshape(values, (len(values), -1)).shape[1])]
        return analyze(topowatch, write_table(tmp_path / "t.csv", values, names), *QUICK, *flags)

    return run


@pytest.fixture
def of_stack(topowatch, tmp_path):
    return lambda frames, *flags: analyze(
        topowatch, write_stack(tmp_path / "s.tif", frames), *QUICK, *flags
    )


def found(records):
    return [(record["shape"], record["frame"]) for record in records if record["significant"]]


def exposed(frames):
    return np.random.default_rng(5).poisson(frames)


def test_a_wild_reading_is_set_aside_and_named(of_table):
    values = steps(120, [70])
    values[30, 0] = 4000
    [record] = of_table(values)
    assert found([record]) == [("step", 70)] and record["features"][0]["mean_before"] < 1
    assert "4000 in 'c0' at row 30" in record["input"]["warnings"][0]
    assert dict(record["series"][0]["points"])[30] == 4000
    [paper] = of_table(values, "--method", "paper")
    assert "Kept by --method paper" in paper["input"]["warnings"][0]


def test_x_rays_in_every_frame_hide_no_step(of_stack):
    frames = exposed(cells(extra=((40, 20), slice(35, None))))
    rows, columns = np.random.default_rng(1).integers(64, size=(2, 60))
    frames[range(60), rows, columns] = np.linspace(5000, 40000, 60)
    [record] = of_stack(frames)
    assert found([record]) == [("step", 35)] and "X-rays" in " ".join(record["input"]["notes"])


def test_an_empty_last_frame_is_no_change(of_stack):
    frames = exposed(cells())
    frames[-1] = 0
    [record] = of_stack(frames)
    assert not record["significant"] and "frame 59" in record["input"]["warnings"][0]


def test_a_gap_is_no_change_and_is_exported_as_a_gap(of_table, tmp_path):
    values = steps(200, [120], size=8)
    values[30:60, 0] = np.nan
    [record] = of_table(values, "--multi", "--figures", tmp_path)
    assert found([record]) == [("step", 120)]
    assert dict(record["overview"]["series"][0]["points"])[45] is None
    with open(tmp_path / "t-series.csv") as file:
        empty = [n for n, row in enumerate(csv.DictReader(file)) if not row["c0"]]
    assert empty == list(range(30, 60))


@pytest.mark.parametrize("columns", [[0], [0, 1]], ids=["one column", "whole rows"])
def test_a_drift_goes_on_through_a_gap(of_table, columns):
    values = noise(400) + np.outer(ROW / 8, [1, 0])
    values[150:230, columns] = np.nan
    assert found(of_table(values, "--multi")) == [("drift", 0)]


@pytest.mark.parametrize("period", [7, 24, 61.3])
@pytest.mark.parametrize("offset", [0, 6])
def test_a_cycle_is_no_change_and_hides_none(of_table, period, offset):
    daylight = 25 * np.maximum(np.sin(2 * np.pi * ROW / period), -0.3)
    records = of_table(noise(400, 1)[:, 0] + daylight + offset * (ROW >= 250), "--multi")
    assert found(records) == [("step", 250)] * bool(offset)


def test_a_cycle_keeps_its_phase_across_hours_that_have_no_row(topowatch, tmp_path):
    hours = np.delete(np.arange(500), slice(200, 235))
    values = 10 * np.sin(2 * np.pi * hours / 24) + noise(len(hours), 1)[:, 0] + 6 * (hours >= 400)
    start = datetime(2026, 2, 20)
    lines = [f"{start + timedelta(hours=int(h)):%FT%T},{v:.2f}" for h, v in zip(hours, values)]
    (tmp_path / "log.csv").write_text("\n".join(["time,level", *lines]))
    [record] = analyze(topowatch, tmp_path / "log.csv", "--multi", *QUICK)
    assert record["frame"] == 365 and "every 24" in record["input"]["warnings"][0]


@pytest.mark.parametrize("seed", range(3))
def test_one_faint_step_in_many_columns_is_one_step(of_table, seed):
    values = noise(1500, 6, seed)
    values[700:, :5] += 0.8
    [record] = [one for one in of_table(values, "--multi") if one["p_value"] < 1e-3]
    assert record["frame"] == pytest.approx(700, abs=8)
    assert sorted(record["moved"]) == ["c0", "c1", "c2", "c3", "c4"]


def test_every_column_that_moved_is_named(of_table):
    [record] = of_table(noise(100, 4) + np.outer(np.arange(100) >= 60, [6, 0, -3, 0]))
    assert record["summary"] == "Change at row 60: 'c0' rose, and 'c2' fell."


def test_a_lattice_that_melts_is_found_without_flags(of_stack):
    frames = crystals({1: 50, 2: 50})
    assert found(of_stack(frames)) == [("step", 50)]
    [paper] = of_stack(frames, "--method", "paper")
    assert (paper["settings"]["method"], paper["settings"]["sigma"]) == ("paper", [2])


def test_a_jump_of_the_stage_is_named_and_dated(of_stack):
    frames = crystals(path=lambda frame: (7, 4) if frame >= 55 else (0, 0))
    [record] = of_stack(frames, "--region", "0.08,0.1,0.38,0.4")
    assert "jump at frame 55" in record["input"]["warnings"][0]
    assert found([record]) == [("step", 55)] and "--align" in record["warnings"][0]


def test_particles_that_move_about_are_no_moving_stage(of_stack):
    rng = np.random.default_rng(0)
    y, x = np.mgrid[:64, :64]
    frames = [10 + sum(60 * np.exp(-((x - a) ** 2 + (y - b) ** 2) / 4) for a, b in places)
              for places in rng.uniform(0, 64, (24, 12, 2))]
    [record] = of_stack(exposed(np.array(frames)))
    assert "stage" not in " ".join(record["input"]["warnings"])


def test_a_jump_in_brightness_is_mentioned(of_stack):
    [record] = of_stack(exposed(cells() * np.where(np.arange(60) < 25, 1, 1.06)[:, None, None]))
    said = record["summary"] + " ".join(record["input"]["warnings"])
    assert "brightness jumps at frame 25" in said or "25: the picture brightened by 6%" in said


@pytest.mark.parametrize("seed, plain", [(0, True), (1, True), (2, False)])
def test_a_fade_that_starts_again_has_no_step_halfway(of_stack, seed, plain):
    gain = np.exp(-(np.arange(180) % 100) / 220)[:, None, None]
    records = of_stack(exposed(cells(180, 48, seed=seed) * gain), "--multi")
    assert {r["frame"] for r in records if r["significant"] and r["shape"] == "step"} <= {100}
    if plain:
        assert found(records) == [("step", 100)]


def test_a_stack_that_bleaches_is_said_to_dim(of_stack):
    [record] = of_stack(exposed(cells(120) * 0.15 ** np.linspace(0, 1, 120)[:, None, None]))
    assert record["shape"] == "drift" and "the picture dimmed by" in record["summary"]


@pytest.mark.parametrize("seed", range(4))
def test_the_one_cell_that_came_or_went_is_ringed(of_stack, seed):
    x, y = [(52, 10), (9, 33), (31, 55), (12, 12)][seed]
    frames = slice(30, None) if seed % 2 else slice(30)
    [record] = of_stack(exposed(cells(extra=((x, y), frames), seed=seed)))
    [place] = record["places"]
    assert (place["x"], place["y"]) == pytest.approx((x, y), abs=1.5)
    where = ["at the top right", "on the left", "at the bottom", "at the top left"][seed]
    assert f"a spot {where} (x " in record["summary"]
    assert ("brightened" if seed % 2 else "darkened") in record["summary"]
    for marked in record["scene"]["frames"]:
        [spot] = marked["spots"]
        assert np.hypot(spot["x"] - x, spot["y"] - y) < 2


def test_the_scale_of_a_small_spot_is_its_own(of_stack):
    frames = np.random.default_rng(0).normal(1000, 10, (30, 128, 128))
    frames[15:, 41:44, 81:84] += 350
    [record] = of_stack(frames)
    assert record["scene"]["difference_scale"] == pytest.approx(350, abs=15)
