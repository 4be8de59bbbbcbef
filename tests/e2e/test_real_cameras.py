"""The camera detector on a quick part of the real footage, which lies beside the checkout.

These cameras are in the fit that ships, so this guards against regressions and measures nothing.
"""
import json

import pytest


def changes(topowatch, path):
    lines = topowatch("scan", "--json", path).stdout.splitlines()
    return [json.loads(line) for line in lines]


def news(records):
    return [one for one in records if one["opens"]]


@pytest.mark.parametrize(
    "clip", ["tamper_alley", "bikes_defocus", "bikes_moved", "tube_suitcase", "days_covered"]
)
def test_a_real_change_is_told_once_and_in_time(topowatch, shared, clip):
    [label] = json.loads((shared / "data/real/labels.json").read_text())[clip]["changes"]
    alerts = news(changes(topowatch, shared / f"data/real/{clip}.mp4"))
    [alert] = [one for one in alerts if one["kind"] != "object" or "object" in label["kinds"]]
    assert alert["kind"] in label["kinds"]
    assert label["first"] - 10 <= alert["frame"] <= label["last"] + 10
    assert alert["detected_seconds"] - alert["stream_seconds"] < label["allowed"] + 10


@pytest.mark.parametrize("clip", ["clouds_campus", "bridge_jitter", "restaurant", "curtain"])
def test_real_weather_wind_and_people_are_no_news(topowatch, shared, clip):
    assert changes(topowatch, shared / f"data/real/{clip}.mp4") == []


def test_a_month_of_fog_and_glare_is_no_fault(topowatch, shared):
    assert news(changes(topowatch, shared / "data/field/overlook.mkv")) == []


def test_each_real_knock_is_news_though_the_last_is_still_open(topowatch, shared):
    knocks = json.loads((shared / "data/field/labels.json").read_text())["plants"]["faults"]
    records = changes(topowatch, shared / "data/field/plants.mkv")
    moves = [one["stream_seconds"] for one in news(records) if one["kind"] == "moved"]
    for knock in knocks:
        assert any(knock["first"] - 4000 <= time <= knock["last"] + 4000 for time in moves), knock
    assert not any(one["kind"] == "moved" and "ends" in one for one in records)
