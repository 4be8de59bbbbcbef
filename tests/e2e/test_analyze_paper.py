"""`analyze` on the authors' own data, against long runs of an independent sampler."""
import pytest

from analysis_inputs import analyze

NANOPARTICLE = "PersistenceStatisticsPtCeO2_6Nanoparticle.csv"


@pytest.mark.parametrize(
    "name, long_run",
    [
        ("NoiseDataNormalizedPersStats.csv", {25: 0.92, 26: 0.08}),
        (NANOPARTICLE, {210: 0.38, 211: 0.31, 214: 0.27}),
        ("SolarFlarePersistenceStats_First100Normalized.csv", {43: 0.40, 44: 0.29}),
        ("SolarFlareMeans_First100.csv", {46: 0.56, 45: 0.26}),
    ],
)
def test_the_posterior_is_that_of_a_long_run(topowatch, shared, name, long_run):
    [record] = analyze(topowatch, shared / "data/paper" / name)
    posterior = dict(record["posterior"])
    assert {frame: posterior[frame] for frame in long_run} == pytest.approx(long_run, abs=0.04)
    assert record["frame"] == max(long_run, key=long_run.get)
    assert record["significant"] and record["chains_agree"]


def test_the_nanoparticle_has_the_five_features_of_the_paper(topowatch, shared):
    [record] = analyze(topowatch, shared / "data/paper" / NANOPARTICLE)
    assert {driver["feature"] for driver in record["drivers"]} == {
        "q25_1_life",
        "variance_0_life",
        "pers_entr_1_life",
        "pers_entr_0_life",
        "alps_0_life",
    }


@pytest.mark.parametrize("embedding", ["fstat", "persistence_image"])
def test_the_simulated_video_changes_at_25(topowatch, shared, embedding):
    [record] = analyze(topowatch, shared / "data/paper/Sim25.gif", "--embedding", embedding)
    assert (record["shape"], record["frame"], record["significant"]) == ("step", 25, True)


def test_central_england_warms_within_the_interval_of_the_paper(topowatch, shared):
    table = shared / "data/paper/mean_temps_central_england.txt"
    records = analyze(topowatch, table, "--multi", "--columns", "Annual", "--missing", "-99.9")
    assert any(1891 <= int(record["label"]) <= 1931 for record in records)
    assert all(int(record["label"]) == 1659 + record["frame"] for record in records)
    assert records[0]["input"]["missing"] == {"Annual": 1}
