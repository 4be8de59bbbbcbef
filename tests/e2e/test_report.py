"""The HTML report of `analyze`, in a browser."""
import base64
import csv
import json
import re
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest

from analysis_inputs import (QUICK, analyze, crystals, frames_with_spot, noise, steps, write_stack,
                             write_table)
from browser import PHONE


@pytest.fixture
def open_report(topowatch, browser, tmp_path):
    def show(*words):
        report = tmp_path / "report.html"
        records = analyze(topowatch, *words, *QUICK, "--report", report)
        browser.get(report.as_uri())
        browser.one("footer")
        assert browser.errors() == []
        return records

    return show


def download(browser, folder, name):
    settings = {"behavior": "allow", "downloadPath": str(folder)}
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", settings)
    browser.click(f'a[download="{name}"]')
    browser.until(lambda: (folder / name).exists() and (folder / name).stat().st_size, name)
    return (folder / name).read_text()


def bare(value):
    if isinstance(value, dict):
        kept = (key for key in value if key != "time" and not key.endswith("picture"))
        return {key: bare(value[key]) for key in kept}
    return [bare(item) for item in value] if isinstance(value, list) else value


def test_a_stack_gets_every_part_and_the_numbers_of_its_record(open_report, browser, tmp_path):
    records = open_report(write_stack(tmp_path / "spot.tif", frames_with_spot()))
    assert browser.text(".verdict") == records[0]["summary"]
    assert [title.text for title in browser.all(".card h2")] == [
        "The whole series",
        "When",
        "Fitted values",
        "What changed",
        "Before and after",
        "The pixels behind the change",
        "Persistence diagrams",
        "Traces",
        "Method and settings",
    ]
    assert len(browser.all("canvas")) == len(browser.all("a.svg")) == 9
    assert len(browser.all(".marked circle")) >= 4
    widths = browser.execute_script("return [...document.images].map((i) => i.naturalWidth)")
    assert len(widths) == 11 and min(widths) > 0
    data = json.loads(browser.execute_script("return document.getElementById('data').textContent"))
    assert bare(data["changes"]) == bare(records)
    for number, part, least in (1, "path", 3), (2, "polygon", 1), (6, "circle", 5):
        figure = download(browser, tmp_path, f"spot-change-1-figure-{number}.svg")
        assert len(ElementTree.fromstring(figure).findall(f".//{{*}}{part}")) >= least
        assert "NaN" not in figure
    browser.emulate(PHONE, "dark")
    browser.until(lambda: not browser.overflows())


def test_the_fit_of_a_drift_and_a_step_can_be_taken_away(open_report, browser, tmp_path):
    mean = np.arange(200) / 10 + 9 * (np.arange(200) >= 120)
    path = write_table(tmp_path / "ramp.csv", mean + noise(200, 1)[:, 0], names=("=a<b",))
    open_report(path, "--multi", "--seed", 7)
    assert browser.text(".verdict") == "1 step and 1 drift."
    assert "Drifting rows" in browser.text("#change-1")
    methods = browser.text("main > .card:last-of-type")
    assert "4 chains of 600 sweeps from seed 7" in methods and "Technometrics 67(4)" in methods

    def table(name):
        return list(csv.DictReader(download(browser, tmp_path, f"ramp-{name}.csv").splitlines()))

    assert [(c["shape"], c["row"]) for c in table("changes")] == [("drift", "0"), ("step", "120")]
    assert [float(row["'=a<b fitted"]) for row in table("series")] == pytest.approx(mean, abs=0.7)
    assert [row["change"] for row in table("features")] == ["1", "2"]
    assert sum(float(row["probability"]) for row in table("posterior")) == pytest.approx(2, 0.01)
    figure = ElementTree.fromstring(download(browser, tmp_path, "ramp-figure-1.svg"))
    lines = [line.get("points").split() for line in figure.findall(".//{*}polyline")]
    heights = [float(point.split(",")[1]) for point in lines[1]]
    assert [len(line) for line in lines] == [200, 200] and np.argmin(np.diff(heights)) == 119
    assert "=a<b" in "".join(figure.itertext()) and browser.errors() == []


def printed(browser, path):
    path.write_bytes(base64.b64decode(browser.execute_cdp_cmd("Page.printToPDF", {})["data"]))
    return path


def test_a_printed_plot_keeps_its_right_end(open_report, browser, tmp_path):
    open_report(write_table(tmp_path / "step.csv", steps(60, [35])))
    listing = subprocess.check_output(["pdfimages", "-list", printed(browser, tmp_path / "a.pdf")])
    rows = [line.split() for line in listing.decode().splitlines()[2:]]
    inches = [int(row[3]) / int(row[12]) for row in rows]  # pixels over pixels an inch
    assert inches and max(inches) < 7.7


def test_a_scan_report_prints_two_cards_on_a_page_or_two(topowatch, browser, tmp_path):
    frames = np.concatenate([frames_with_spot(160, 80), frames_with_spot(80, 80, seed=1)])
    stack, report = write_stack(tmp_path / "twice.tif", frames), tmp_path / "scan.html"
    topowatch("scan", stack, "--profile", "lab", "--report", report)
    browser.get(report.as_uri())
    assert len(browser.all(".card")) == 2 and "cut short" not in browser.text()
    facts = subprocess.check_output(["pdfinfo", printed(browser, tmp_path / "a.pdf")], text=True)
    assert int(re.search(r"Pages: +(\d+)", facts)[1]) <= 2
    report.write_text(report.read_text().rpartition("</section>")[0])  # as an interrupt leaves it
    browser.get(report.as_uri())
    assert "cut short" in browser.text()


def test_ticks_keep_their_digits_and_their_distance(open_report, browser, tmp_path):
    lines = [f"2026-03-01T10:{row:02}:00.000+01:00,{1e-9 + 1e-12 * value:.6e}"
             for row, value in enumerate(steps(60, [35])[:, 0])]
    (tmp_path / "tiny.csv").write_text("\n".join(["time,current", *lines]))
    open_report(tmp_path / "tiny.csv")
    assert "Stream time" not in browser.text()
    plots = browser.execute_script("""return Object.values(Chart.instances).map(({ctx, scales}) => [
        scales.y.ticks.map(({label}) => label),
        scales.x.ticks.map(({label, value}) =>
            [scales.x.getPixelForValue(value), ctx.measureText(label).width])])""")
    assert any(len(ticks) > 1 for _, ticks in plots)
    for labels, ticks in plots:
        assert len(set(labels)) == len(labels)
        assert all(b[0] - a[0] >= (a[1] + b[1]) / 2 for a, b in zip(ticks, ticks[1:]))


def test_the_path_of_the_stage_is_plotted(open_report, browser, tmp_path):
    frames = crystals(path=lambda frame: (frame / 9, 0), count=30)
    open_report(write_stack(tmp_path / "stage.tif", frames), "--align")
    assert "The stage's path" in browser.text()
    assert "polyline" in download(browser, tmp_path, "stage-stage-figure-1.svg")


def test_names_stay_text(open_report, browser, tmp_path):
    names = ("</script><b id=x>R&D", "<!-- <i>b</i>")
    open_report(write_table(tmp_path / "<u>t.csv", steps(60, [35]), names, first_year=1950))
    assert browser.all("main b, main i, main u") == []
    assert all(name in browser.text() for name in (*names, "<u>t.csv", "1985 (row 35)"))


def test_further_changes_are_a_click_away(open_report, browser, tmp_path):
    changes = range(60, 540, 60)
    open_report(write_table(tmp_path / "many.csv", steps(540, changes)), "--multi")
    assert browser.text(".verdict") == "8 changes."
    assert browser.text("#change-8") == ""
    browser.all("table a")[7].click()
    assert "row 480" in browser.one("#change-8 h2").text and browser.errors() == []


@pytest.mark.parametrize("flags", [(), ("--multi",)])
def test_noise_is_not_shown_as_a_finding(open_report, browser, tmp_path, flags):
    open_report(write_table(tmp_path / "quiet.csv", noise(80)), *flags)
    assert browser.text(".verdict").startswith("No evidence of any change")
    assert browser.all("canvas")
