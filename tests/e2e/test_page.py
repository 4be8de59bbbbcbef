"""The page, in Chromium, against the real daemon."""
import contextlib
from urllib.parse import quote

import pytest
import yaml
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

from browser import PHONE
from daemon_process import ANY_PORT, LIVE, QUIET, RECORDING, free_port, write_config
from footage import encode, filmed, scene
from nats_servers import Nats
from web_client import TOKEN, api, made_up_alerts, write_log

MARKUP = "<img src=x onerror=alert(1)>"


def wait_for_text(browser, wanted, selector="main"):
    browser.until(lambda: wanted in browser.text(selector), f"{wanted!r} in {selector}")


def wait_for_pictures(browser, selector, count):
    script = """return [...document.querySelectorAll(arguments[0])]
        .filter(image => image.naturalWidth && image.checkVisibility()).length"""
    browser.until(lambda: browser.execute_script(script, selector) == count, selector)


def plotted(browser, label):
    """The points of the dataset of that name, once it is drawn."""
    script = """return Object.values(Chart.instances).flatMap(chart => chart.data.datasets)
        .find(dataset => dataset.label === arguments[0])?.data.map(({x, y}) => [x, y])"""
    return browser.until(lambda: browser.execute_script(script, label), label)


def press(browser, *keys):
    ActionChains(browser).send_keys(*keys).perform()


def tab_to(browser, text):
    for _ in range(40):
        press(browser, Keys.TAB)
        if text in browser.switch_to.active_element.text:
            return
    raise AssertionError(f"the keyboard does not reach {text!r}")


def clipboard(browser):
    field = browser.execute_script(
        "return document.body.appendChild(document.createElement('textarea'))"
    )
    field.send_keys(Keys.CONTROL, "v")
    return browser.until(lambda: field.get_property("value"), "the clipboard")


def point_at(actions, picture, x, y):
    """x and y are fractions of the picture."""
    width, height = picture.size["width"], picture.size["height"]
    return actions.move_to_element_with_offset(picture, (x - 0.5) * width, (y - 0.5) * height)


def test_an_alert_appears_without_a_reload_and_opens(browser, start_daemon, cameras):
    camera = cameras.add()
    daemon = start_daemon({"http": ANY_PORT, "sources": [{"name": "gate", "url": camera.url}]})
    browser.get(daemon.url)
    browser.execute_script("window.neverReloaded = true")
    wait_for_text(browser, "watching", ".source")
    wait_for_pictures(browser, ".source img", 1)
    wait_for_text(browser, "No alerts yet")

    camera.show("covered")
    [alert] = daemon.wait_for_alerts(1, type="changepoint")
    wait_for_text(browser, alert["summary"], ".alerts")
    wait_for_text(browser, "Lens covered", ".source")
    assert browser.title.startswith("(1)")
    browser.click(".alerts a")
    wait_for_text(browser, alert["summary"], "h1")
    assert browser.current_url == f"{daemon.url}/#/alerts/{alert['id']}"
    wait_for_pictures(browser, ".compare img", 2)
    assert plotted(browser, "probability") == alert["posterior"]
    strongest = alert["drivers"][0]["feature"]
    words = api(daemon, "features", name=strongest)[strongest]
    assert words != strongest and browser.text(".ranking").lower().startswith(words)

    def parting():
        return browser.one(".compare img + img").value_of_css_property("clip-path")

    before = parting()
    browser.one(".compare input").send_keys(Keys.RIGHT * 5)
    moved = parting()
    browser.click("#flip")
    assert len({before, moved, parting()}) == 3
    assert browser.execute_script("return window.neverReloaded")
    assert browser.errors() == []


def test_a_drawn_mask_silences_a_change_inside_it(browser, start_daemon, topowatch, tmp_path):
    frames = filmed(scene(0), 260)
    frames[150:, 30:70, 20:60] = 250
    clip = encode(tmp_path / "crate.mp4", frames)
    config = f"http: {{listen: '127.0.0.1:0'}}\nsources:\n  - name: yard\n    url: {clip}\n"
    daemon = start_daemon(config)
    [alert] = daemon.wait_for_alerts(1, type="changepoint")

    browser.get(f"{daemon.url}/#/alerts/{alert['id']}")
    wait_for_pictures(browser, ".stage img", 3)  # before, after and marked
    browser.click("a[href*=mask]")
    wait_for_pictures(browser, ".sketch img", 1)
    [[(left, top), _, (right, bottom), _]] = yaml.safe_load(browser.text("#yaml"))["ignore"]
    assert left < 40 / 160 < right < 0.5 and top < 50 / 120 < bottom < 0.75
    browser.click(".areas button")

    picture = browser.one(".sketch img")
    browser.click("#add-mask")
    for x, y in ((0.05, 0.15), (0.45, 0.15), (0.45, 0.7), (0.05, 0.7), (0.05, 0.15)):
        point_at(ActionChains(browser, duration=0), picture, x, y).click().perform()
    tab_to(browser, "Copy YAML")
    press(browser, Keys.ENTER)
    drawn = clipboard(browser)
    assert len(yaml.safe_load(drawn)["ignore"][0]) == 4

    topowatch("check", "--config", write_config(tmp_path / "masked", config + drawn))
    masked = start_daemon(config + drawn, folder=tmp_path / "masked")
    masked.wait_for_state("yard", "ended")
    assert masked.sources()["yard"]["frames_read"] == len(frames)
    assert masked.alerts() == []

    assert daemon.reload(config + drawn)
    wait_for_text(browser, "These are in use")


def test_zones_by_dragging_and_by_keyboard(browser, start_daemon):
    config = f"http: {{listen: '127.0.0.1:0'}}\nsources:\n  - name: chamber\n    url: '{QUIET}'\n"
    daemon = start_daemon(config)
    browser.get(daemon.url)
    browser.one(".source")
    tab_to(browser, "chamber")
    press(browser, Keys.ENTER)
    wait_for_pictures(browser, ".sketch img", 1)
    tab_to(browser, "Add a zone")
    press(browser, Keys.ENTER, Keys.ENTER, Keys.LEFT * 5, "+", Keys.UP)

    picture = browser.one(".sketch img")
    browser.click("#add-zone")
    drag = point_at(ActionChains(browser, duration=0), picture, 0.7, 0.7).click_and_hold()
    point_at(drag, picture, 0.95, 0.95).release().perform()
    name = browser.all(".areas input")[1]
    name.send_keys(Keys.CONTROL, "a", Keys.NULL, "zone 1")
    wait_for_text(browser, "Two zones have the same name")
    name.send_keys(': "#${HOME}')

    assert daemon.reload(config + browser.one("#yaml").get_property("textContent"))
    first, second = daemon.sources()["chamber"]["zones"]
    corners = [[0.3, 0.35], [0.475, 0.34], [0.65, 0.35], [0.65, 0.65], [0.35, 0.65]]
    assert first == {"name": "zone 1", "polygon": corners}
    assert second["name"] == 'zone 1: "#${HOME}'
    assert [[round(20 * part) for part in corner] for corner in second["polygon"]] == [
        [14, 14],
        [19, 14],
        [19, 19],
        [14, 19],
    ]


def test_every_view_keeps_names_as_text_and_fits_a_phone(browser, start_daemon):
    zones = [{"name": MARKUP, "polygon": [[0, 0], [1, 0], [1, 1], [0, 1]]}]
    sources = [{"name": MARKUP, "url": RECORDING, "zones": zones}]
    daemon = start_daemon({"http": ANY_PORT, "sources": sources})
    [alert] = daemon.wait_for_alerts(1)
    browser.emulate(PHONE, "dark")
    views = {
        "": ".source img[src]",
        f"sources/{quote(MARKUP, safe='')}": ".ranking",
        "alerts": ".alerts b",
        f"alerts/{alert['id']}": ".ranking",
    }
    for link, last_drawn in views.items():
        browser.get("about:blank")
        browser.get(f"{daemon.url}/#/{link}")
        browser.one(last_drawn)
        wait_for_text(browser, MARKUP)
        assert browser.all("[onerror], img[src=x]") == []
        assert not browser.overflows(), link
        if link.startswith("sources"):
            for label in ("evidence", "probability", "dark spots", "bright spots"):
                assert plotted(browser, label)
    assert browser.errors() == []


def test_an_alerts_link_leads_through_the_login(browser, start_daemon):
    port = free_port()
    http = {"listen": f"127.0.0.1:{port}", "token": TOKEN, "public_url": f"http://localhost:{port}"}
    daemon = start_daemon({"http": http, "sources": [{"name": "chamber", "url": RECORDING}]})
    [alert] = daemon.wait_for_alerts(1)
    browser.get(alert["link"])
    assert "chamber" not in browser.page_source
    browser.one("[name=token]").send_keys("a guess", Keys.ENTER)
    wait_for_text(browser, "That is not the token")

    browser.one("[name=token]").send_keys(TOKEN, Keys.ENTER)
    wait_for_text(browser, alert["summary"], "h1")
    wait_for_pictures(browser, ".compare img", 2)
    assert browser.current_url == alert["link"]
    assert browser.execute_script("return document.cookie") == ""

    browser.click("#logout button")
    browser.one("[name=token]")
    browser.get(f"http://localhost:{port}/api/v1/{alert['pictures']['after']}")
    wait_for_text(browser, "send the token", "body")


def test_alerts_are_filtered_and_paged_and_survive_a_restart(browser, start_daemon, tmp_path):
    alerts = list(made_up_alerts(1000, ["gate", "yard"]))[::-1]
    write_log(tmp_path / "state", reversed(alerts))
    sources = [{"name": name, "url": QUIET} for name in ("gate", "yard")]
    config = {"http": {"listen": f"127.0.0.1:{free_port()}"}, "sources": sources}
    daemon = start_daemon(config)

    def wait_for_rows(expected):
        script = "return [...document.querySelectorAll('.alerts a')].map(a => a.hash.slice(9))"
        ids = [alert["id"] for alert in expected]
        browser.until(lambda: browser.execute_script(script) == ids, "the rows")

    browser.get(f"{daemon.url}/#/alerts")
    wait_for_rows(alerts[:25])
    browser.one("option[value=yard]")
    Select(browser.one("[name=source]")).select_by_value("yard")
    Select(browser.one("[name=kind]")).select_by_visible_text("Camera moved")
    wanted = [a for a in alerts if a["source"] == "yard" and a.get("kind") == "moved"]
    wait_for_rows(wanted[:25])
    browser.click(".pager a:last-child")
    wait_for_rows(wanted[25:50])
    browser.refresh()
    wait_for_rows(wanted[25:50])
    browser.click(".pager a:first-child")
    wait_for_rows(wanted[:25])

    browser.execute_script(
        """const field = document.querySelector("[name=until]"), time = new Date(arguments[0]);
        field.valueAsNumber = time - time.getTimezoneOffset() * 60000;
        field.dispatchEvent(new Event("change", {bubbles: true}));""",
        wanted[-4]["time"],
    )
    wait_for_rows(wanted[-3:])

    browser.click(".heading a")
    wait_for_rows(alerts[:25])
    daemon.stop()
    wait_for_text(browser, "does not answer", "#troubles")
    write_config(tmp_path, {**config, "sources": [{"name": "new", "url": RECORDING}]})
    wait_for_rows(daemon.start().wait_for_alerts(1, source="new") + alerts[:24])
    wait_for_text(browser, "Live", "#connection")


@pytest.fixture
def nats(tmp_path):
    with contextlib.closing(Nats(tmp_path)) as server:
        yield server


def test_any_worker_shows_the_whole_site(nats, browser, start_daemon, tmp_path):
    def start(worker, sources):
        cluster = {"servers": nats.urls, "worker": worker, "capacity": 1}
        config = {"http": ANY_PORT, "sources": sources, "cluster": cluster}
        return start_daemon(config, folder=tmp_path / worker)

    busy = [{"name": "chamber", "url": LIVE}]
    start("east", busy).wait_for_state("chamber", "watching")
    west = start("west", busy + [{"name": name, "url": QUIET} for name in ("gate", "yard")])
    browser.get(west.url)
    wait_for_text(browser, "Worker east", ".source")
    wait_for_text(browser, "Worker west", ".sources")
    browser.until(lambda: len(browser.all(".source[data-state=unheld]")) == 1, "one unheld source")
    wait_for_pictures(browser, ".source img", 2)

    browser.click("[aria-label=Workers] button")
    assert [title.text for title in browser.all(".source h2")] == ["chamber"]
    browser.click(".source a")
    assert plotted(browser, "evidence")
    browser.get(browser.until(lambda: browser.one(".alerts a").get_attribute("href")))
    wait_for_pictures(browser, ".compare img", 2)
    assert "east" in browser.text(".facts")
