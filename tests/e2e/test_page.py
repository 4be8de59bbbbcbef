"""The page, in Chromium, against the real daemon."""
import contextlib
from datetime import datetime, timedelta
from urllib.parse import quote

import numpy as np
import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

from browser import DESKTOP, PHONE
from daemon_process import ANY_PORT, LIVE, QUIET, RECORDING, free_port, write_config
from footage import encode, ffmpeg, filmed, scene
from nats_servers import Nats
from page_steps import (
    WITH_ACTIONS,
    clipboard,
    crate_recording,
    drag,
    in_sight,
    play_the_clip,
    plotted,
    point_at,
    press,
    set_field,
    tab_to,
    texts,
    unlock,
    wait_for_pictures,
    wait_for_rows,
    wait_for_text,
)
from web_client import OPERATOR_TOKEN, TOKEN, act, api, fetch, made_up_alerts, write_log

MARKUP = "<img src=x onerror=alert(1)>"


def is_whole(browser, field):
    """Whether a field is as wide as the browser needs to show all of it, with AM or PM."""
    script = """const field = arguments[0], width = field.offsetWidth;
        field.style.flex = "none";
        field.style.width = "max-content";
        return width >= field.offsetWidth"""
    return browser.execute_script(script, browser.one(field))


def test_the_one_bad_camera_of_fifty_is_settled_in_three_clicks(browser, start_daemon, cameras):
    gate, calm = cameras.add(), cameras.add(9, size=(64, 48), fps=1)
    sources = [{"name": f"camera {number}", "url": calm.url} for number in range(49)]
    sources.insert(37, {"name": "gate", "url": gate.url})
    daemon = start_daemon({"http": WITH_ACTIONS, "sources": sources})
    daemon.wait_for_state("gate", "watching", timeout=120)

    for scene_number, size in enumerate((DESKTOP, PHONE), start=1):
        gate.show(scene_number)
        daemon.wait_until(lambda: daemon.sources()["gate"]["open"], "the gate's problem")
        browser.get("about:blank")
        browser.emulate(size)
        browser.get(daemon.url)
        browser.execute_script(
            "localStorage.clear(); window.clicks = 0; addEventListener('click', () => clicks++)"
        )
        wait_for_text(browser, "1 source needs attention", "h1")
        wait_for_pictures(browser, ".problem .pair img", 2)
        assert texts(browser, ".problem h2") == ["gate"]
        assert len(browser.all(".tile")) == 49
        assert in_sight(browser, ".problem") and not browser.overflows()

        browser.click("[name=play]")
        played = "return document.querySelector('video')?.played.length"
        browser.until(lambda: browser.execute_script(played), "the clip to play by itself")
        assert browser.one("video").get_property("videoWidth") == 160
        browser.click("[name=accept]")
        unlock(browser)
        wait_for_text(browser, "Nothing is wrong", "h1")
        assert len(browser.all(".tile")) == 50 and in_sight(browser, "h1")
        assert browser.execute_script("return clicks") == 3
        now = daemon.sources()["gate"]
        assert (now["state"], now["problem"], now["open"]) == ("watching", None, [])


def test_two_hundred_sources_stay_usable_on_a_phone(browser, start_daemon, dead_cameras):
    idle = "simulated:?live&fps=0.01"
    long = ["north-dock-7", "Warehouse corridor east", "Warehouse corridor west"]
    names = ["Büro", *(f"camera {number}" for number in range(195)), *long]
    sources = [{"name": name, "url": idle} for name in names]
    daemon = start_daemon({"http": ANY_PORT, "sources": sources + dead_cameras("gate")})
    browser.emulate(PHONE)
    browser.get(daemon.url)
    wait_for_text(browser, "gate", ".problem h2")
    assert in_sight(browser, ".problem") and not browser.overflows()
    browser.one(".tile img[src]")
    assert texts(browser, ".tile h3") == names
    assert len(browser.all(".tile img[src]")) < 50
    name = browser.all(".tile h3")[-1]
    assert name.get_property("scrollWidth") == name.get_property("clientWidth")

    searches = {"a 194": "camera 194", "dock 7": "north-dock-7", "buro": "Büro"}
    for search, found in searches.items():
        press(browser, "/", search)
        assert texts(browser, ".tile h3") == [found]
        wait_for_pictures(browser, ".tile img", 1)
        press(browser, Keys.BACKSPACE * len(search), Keys.TAB)

    press(browser, "/", "camera")
    tile = "[href$='camera%20150']"
    place = f'return document.querySelector("{tile}")?.getBoundingClientRect().top'
    browser.execute_script("arguments[0].scrollIntoView()", browser.one(tile))
    before = browser.execute_script(place)
    browser.click(tile)
    wait_for_text(browser, "camera 150", "h1")
    assert browser.execute_script("return scrollY") == 0
    browser.back()
    browser.until(lambda: browser.execute_script(place) == pytest.approx(before, abs=1), tile)
    assert browser.one("[type=search]").get_property("value") == "camera"
    assert len(browser.all(".tile")) == 195


def test_a_camera_without_video_gets_a_clip(browser, start_daemon, tmp_path):
    (tmp_path / "stills").mkdir()
    film = np.concatenate([filmed(scene(0), 40), filmed(scene("covered"), 15)])
    encode(tmp_path / "stills/%03d.jpg", film, "-c:v mjpeg -q:v 3")
    folder = {"name": "folder", "url": str(tmp_path / "stills"), "fps": 1, "profile": "camera"}
    daemon = start_daemon({"http": ANY_PORT, "sources": [folder, {"name": "demo", "url": "demo:"}]})
    for source in ("folder", "demo"):
        [alert] = daemon.wait_for_alerts(source=source, kind="covered")
        clip = daemon.state / alert["clip"]
        daemon.wait_until(clip.exists, "the clip")
        levels = ffmpeg("-i", clip, "-vf scale=1:1 -vsync passthrough -f rawvideo -pix_fmt gray -")
        assert levels[3] > 2 * levels[-1] and len(levels) > 5, list(levels)
        browser.get(alert["link"])
        wait_for_text(browser, source, ".name")
        assert play_the_clip(browser) == pytest.approx(len(levels) / 2, abs=0.1)


def test_an_incident_appears_opens_and_ends_without_a_reload(browser, start_daemon, cameras):
    camera = cameras.add()
    daemon = start_daemon({"http": WITH_ACTIONS, "sources": [{"name": "gate", "url": camera.url}]})
    browser.get(daemon.url)
    browser.execute_script("window.neverReloaded = true")
    wait_for_text(browser, "Nothing is wrong", "h1")
    wait_for_pictures(browser, ".tile img", 1)
    wait_for_text(browser, "No incidents yet")

    camera.show("covered")
    [alert] = daemon.wait_for_alerts(1, type="changepoint")
    wait_for_text(browser, "Lens covered", ".problem")
    assert browser.title.startswith("(1)")
    assert browser.one(".problem time").get_attribute("datetime") == alert["changed_at"]
    browser.click(".incidents a")
    wait_for_text(browser, alert["summary"], "h1")
    assert browser.current_url == f"{daemon.url}/#/alerts/{alert['id']}"
    wait_for_pictures(browser, ".compare img", 2)
    before, after = (picture.rect for picture in browser.all(".compare img"))
    assert before["y"] == after["y"] and before["x"] < after["x"]
    press(browser, "f")
    assert browser.text(".compare figcaption") == "After"

    browser.click("[name=real]")
    assert browser.all("a[href*=mask]") == []  # it would blind the camera
    unlock(browser)
    wait_for_text(browser, "Marked real")
    browser.click(".folded summary")
    assert plotted(browser, "probability") == alert["posterior"]
    strongest = alert["drivers"][0]["feature"]
    words = api(daemon, "features", name=strongest)[strongest]
    assert words != strongest and browser.text(".ranking").lower().startswith(words)

    camera.show(0)
    [end] = daemon.wait_for_alerts(1, ends=alert["id"])
    wait_for_text(browser, end["summary"], ".over")
    browser.click("#to-overview")
    wait_for_text(browser, "Nothing is wrong", "h1")
    wait_for_text(browser, "Over after", ".incidents")
    wait_for_rows(browser, [alert])
    assert browser.execute_script("return window.neverReloaded")
    assert [error for error in browser.errors() if "/clips/" not in error] == []


def test_a_mask_applies_at_once_and_never_blinds(browser, start_daemon, tmp_path):
    yard = crate_recording(tmp_path)
    daemon = start_daemon({"http": WITH_ACTIONS, "sources": [yard]})
    [alert] = daemon.wait_for_alerts(1, type="changepoint")

    browser.get(f"{daemon.url}/#/alerts/{alert['id']}")
    wait_for_pictures(browser, ".compare img", 2)
    assert len(browser.all(".compare .region")) == 2
    browser.click("[name=false]")
    unlock(browser)
    wait_for_text(browser, "Marked false")
    browser.click("#notice span")
    browser.click("a[href*=mask]")
    wait_for_pictures(browser, ".sketch img", 1)
    browser.click("#apply")
    wait_for_text(browser, "These are in use")
    [mask] = daemon.sources()["yard"]["ignore"]
    (left, top), _, (right, bottom), _ = mask
    assert left < 40 / 160 < right < 0.5 and top < 50 / 120 < bottom < 0.75

    browser.click("#add-mask")
    drag(browser, (0.01, 0.01), (0.99, 0.99))
    wait_for_text(browser, "would blind the camera")
    assert not browser.one("#apply").is_enabled()
    browser.click("#apply + button")
    browser.click(".done button")
    browser.until(lambda: not browser.all(".sketch polygon"), "the mask to be undone")
    assert daemon.sources()["yard"]["ignore"] == []

    browser.get(f"{daemon.url}/#/sources/yard?mask=0,0,1,0.9")
    wait_for_pictures(browser, ".sketch img", 1)
    assert browser.all(".sketch polygon") == []

    config = {"http": ANY_PORT, "sources": [{**yard, "ignore": [mask]}]}
    masked = start_daemon(config, folder=tmp_path / "masked")
    masked.wait_for_state("yard", "ended")
    assert masked.sources()["yard"]["frames_read"] == 260
    assert masked.alerts() == []


def test_a_stale_apply_is_refused_and_dropped_areas_are_not_called_in_use(browser, start_daemon):
    source = {"name": "gate", "url": QUIET}
    daemon = start_daemon({"http": WITH_ACTIONS, "sources": [source]})
    browser.get(f"{daemon.url}/#/sources/gate")
    wait_for_pictures(browser, ".sketch img", 1)
    browser.click("#add-mask")
    drag(browser, (0.1, 0.1), (0.3, 0.3))
    zones = [{"name": "door", "polygon": [[0.5, 0], [1, 0], [1, 1]]}]
    act(daemon, "masks", source="gate", zones=zones)  # as from another tab
    wait_for_text(browser, "1 zone applied")
    browser.click("#apply")
    unlock(browser)
    wait_for_text(browser, "Someone has changed the masks", "#notice")
    assert daemon.sources()["gate"]["drawn"] == {"ignore": [], "zones": zones}
    browser.click("#apply + button")
    assert texts(browser, ".labels span") == ["door"]

    clash = [{"name": "door", "polygon": [[0, 0], [0.5, 0.5]]}]
    assert daemon.reload({"http": WITH_ACTIONS, "sources": [{**source, "zones": clash}]})
    browser.refresh()
    wait_for_text(browser, "None of these is in use")
    browser.click("#to-overview")
    wait_for_text(browser, "Masks or zones not in use", "h1")
    assert texts(browser, ".warning a") == ["gate"]


def test_accepting_a_covered_view_is_warned_of_first(browser, start_daemon, cameras):
    camera = cameras.add()
    source = {"name": "gate", "url": camera.url, "hold": 1}
    daemon = start_daemon({"http": WITH_ACTIONS, "sources": [source]})
    daemon.wait_for_state("gate", "watching")
    camera.show("covered")
    browser.get(daemon.url)
    wait_for_text(browser, "Lens covered", ".problem")
    browser.click("[name=accept]")
    unlock(browser)
    wait_for_text(browser, "darkness will raise no alert", "dialog")
    assert api(daemon, "actions") == []
    browser.click("dialog .primary")
    wait_for_text(browser, "Nothing is wrong", "h1")


def test_areas_by_pointer_and_keyboard_become_yaml_while_actions_are_off(browser, start_daemon):
    config = f"http: {{listen: '127.0.0.1:0'}}\nsources:\n  - name: chamber\n    url: '{QUIET}'\n"
    daemon = start_daemon(config)
    browser.get(daemon.url)
    browser.one(".tile")
    tab_to(browser, "chamber")
    press(browser, Keys.ENTER)
    wait_for_pictures(browser, ".sketch img", 1)
    tab_to(browser, "Add a zone")
    press(browser, Keys.ENTER, Keys.ENTER, Keys.LEFT * 5, "+", Keys.UP)

    browser.click("#add-zone")
    drag(browser, (0.7, 0.7), (0.95, 0.95))
    browser.click("#add-mask")
    for corner in ((0.05, 0.1), (0.25, 0.1), (0.25, 0.3), (0.05, 0.1)):
        pointer = ActionChains(browser, duration=0)
        point_at(pointer, browser.one(".sketch img"), *corner).click().perform()
    name = browser.all(".areas input")[1]
    name.send_keys(Keys.CONTROL, "a", Keys.NULL, "area 1")
    wait_for_text(browser, "Two zones have the same name")
    name.send_keys(': "#${HOME}')
    assert texts(browser, ".labels span") == ["area 1", 'area 1: "#${HOME}', "Mask 1"]
    tab_to(browser, "Copy YAML")
    press(browser, Keys.ENTER)

    assert daemon.reload(config + clipboard(browser))
    [mask], (first, second) = (daemon.sources()["chamber"][key] for key in ("ignore", "zones"))
    corners = [[0.3, 0.35], [0.475, 0.34], [0.65, 0.35], [0.65, 0.65], [0.35, 0.65]]
    assert len(mask) == 3 and first == {"name": "area 1", "polygon": corners}
    assert second["name"] == 'area 1: "#${HOME}'
    twentieths = [[round(20 * part) for part in corner] for corner in second["polygon"]]
    assert twentieths == [[14, 14], [19, 14], [19, 19], [14, 19]]
    browser.until(lambda: len(browser.all("polygon.fixed")) == 3, "the configured areas")
    assert len(browser.all(".sketch polygon")) == 3

    browser.click("[name=snooze]")
    wait_for_text(browser, "operator_token", "dialog")


def test_a_snooze_and_quiet_hours_are_set_and_undone(browser, start_daemon):
    daemon = start_daemon({"http": WITH_ACTIONS, "sources": [{"name": MARKUP, "url": QUIET}]})
    browser.emulate(PHONE)
    browser.get(f"{daemon.url}/#/sources/{quote(MARKUP, safe='')}")
    browser.click("[name=snooze]")
    browser.click("dialog [value='28800']")
    browser.one("dialog input").send_keys("a-guess", Keys.ENTER)
    wait_for_text(browser, "That is not the operator’s token", "dialog")
    assert api(daemon, "actions") == []
    browser.one("dialog input").clear()
    unlock(browser)
    wait_for_text(browser, "Snoozed until", ".heading")
    assert [action["seconds"] for action in api(daemon, "actions")] == [28800]
    assert MARKUP in browser.text("#notice") and browser.all("[onerror]") == []
    browser.click("#notice button")
    wait_for_text(browser, "Undone", ".done")
    assert daemon.sources()[MARKUP]["snoozed_until"] is None

    browser.click("#notice span")
    browser.click("[name=schedule]")
    browser.click("dialog [value=sat]")
    set_field(browser, "to", "00:00")
    assert not browser.overflows() and is_whole(browser, "[name=to]")
    browser.click("dialog .primary")
    wait_for_text(browser, "Mon to Sat 08:00–24:00")
    days = ["mon", "tue", "wed", "thu", "fri", "sat"]
    assert daemon.sources()[MARKUP]["schedule"] == [{"days": days, "from": "08:00", "to": "24:00"}]

    browser.click("#lock")
    browser.click(".done button")
    wait_for_text(browser, "Unlock actions", "dialog")


def test_a_lost_source_a_failing_sink_and_a_failed_reload_show(browser, start_daemon, receiver):
    receiver.answers += [(503, {})] * 1000
    sources = [{"name": "gate", "url": f"rtsp://127.0.0.1:{free_port()}/stream"}]
    sinks = [{"webhook": {"name": "pager", "url": receiver.url}}]
    config = {"http": ANY_PORT, "sources": sources, "sinks": sinks}
    daemon = start_daemon(config)
    browser.get(daemon.url)
    wait_for_text(browser, "Source lost", ".problem")
    wait_for_text(browser, "Actions are off")
    wait_for_text(browser, "Alerts are not reaching “pager”", "#troubles")
    assert "503" in browser.text("#troubles")
    assert browser.all("[data-tone=good], [data-tone=watching]") == []

    assert not daemon.reload({**config, MARKUP: 1})
    wait_for_text(browser, "The reload failed", "#troubles")
    assert MARKUP in browser.text("#troubles")
    assert daemon.reload({"http": ANY_PORT, "sources": sources})
    browser.until(lambda: not browser.text("#troubles"), "the banners to go")


def test_an_outage_that_was_closed_is_not_shown_as_mended(browser, start_daemon, dead_cameras):
    yard = {"name": "yard", "url": QUIET}
    daemon = start_daemon({"http": WITH_ACTIONS, "sources": [yard, *dead_cameras("gate")]})
    [lost] = daemon.wait_for_alerts(1, type="source_lost")
    assert daemon.reload({"http": WITH_ACTIONS, "sources": [yard]})
    browser.get(lost["link"])
    wait_for_text(browser, "was removed from the configuration", ".over")
    assert browser.text(".over").startswith("Closed") and browser.all("[data-tone=good]") == []
    assert not browser.one(".settle").is_displayed()  # there is nothing left to do


def test_routine_changes_are_folded_and_keys_step_through_the_rest(browser, start_daemon, tmp_path):
    _, first, night, second, end, third = made_up_alerts(6, ["gate"])
    night["routine"], end["ends"] = True, first["id"]
    write_log(tmp_path / "state", [first, night, second, end, third])
    daemon = start_daemon({"http": ANY_PORT, "sources": [{"name": "gate", "url": QUIET}]})
    browser.get(f"{daemon.url}/#/alerts")
    wait_for_rows(browser, [third, second, first])
    assert "Over after 3" in browser.text(".incidents li:last-child")

    press(browser, "jjk", Keys.ENTER)
    for alert, key in ((third, Keys.RIGHT), (second, Keys.RIGHT), (first, Keys.LEFT), (second, "")):
        wait_for_text(browser, alert["summary"], "h1")
        browser.one(".steps [href]")
        press(browser, key)
    browser.get(f"{daemon.url}/#/alerts/{end['id']}")
    wait_for_text(browser, first["summary"], "h1")
    wait_for_text(browser, end["summary"], ".over")

    browser.click("#to-incidents")
    wait_for_text(browser, "Show 1 routine change")
    browser.click(".links a")
    wait_for_rows(browser, [third, second, night, first])


def test_every_view_keeps_names_as_text_and_fits_a_phone(browser, start_daemon):
    zones = [{"name": MARKUP, "polygon": [[0, 0], [1, 0], [1, 1], [0, 1]]}]
    sources = [{"name": MARKUP, "url": RECORDING, "zones": zones}]
    daemon = start_daemon({"http": ANY_PORT, "sources": sources})
    [alert] = daemon.wait_for_alerts(1)
    browser.emulate(PHONE, "dark")
    views = {
        "": ".tile img[src]",
        f"sources/{quote(MARKUP, safe='')}": ".ranking",
        "alerts": ".incidents b",
        f"alerts/{alert['id']}": ".setting",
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

    browser.one("[name=token]").send_keys(f" {TOKEN} ", Keys.ENTER)
    wait_for_text(browser, alert["summary"], "h1")
    wait_for_pictures(browser, ".compare img", 2)
    assert browser.current_url == alert["link"]
    assert browser.execute_script("return document.cookie") == ""
    assert browser.execute_script("return localStorage.length + sessionStorage.length") == 0

    [cookie] = browser.get_cookies()
    copied = {"Cookie": f"{cookie['name']}={cookie['value']}", "Host": f"localhost:{port}"}
    assert fetch(daemon, "/api/v1/status", copied).status == 200
    browser.click("#logout button")
    browser.one("[name=token]")
    assert fetch(daemon, "/api/v1/status", copied).status == 401
    browser.get(f"http://localhost:{port}/api/v1/{alert['pictures']['after']}")
    wait_for_text(browser, "send the token", "body")


def test_incidents_are_filtered_and_paged_and_survive_a_restart(browser, start_daemon, tmp_path):
    alerts = list(made_up_alerts(1000, ["gate", "yard"]))[::-1]
    write_log(tmp_path / "state", reversed(alerts))
    sources = [{"name": name, "url": QUIET} for name in ("gate", "yard")]
    config = {"http": {"listen": f"127.0.0.1:{free_port()}"}, "sources": sources}
    daemon = start_daemon(config)

    browser.get(f"{daemon.url}/#/alerts")
    wait_for_rows(browser, alerts[:25])
    browser.one("option[value=yard]")
    Select(browser.one("[name=source]")).select_by_value("yard")
    Select(browser.one("[name=kind]")).select_by_visible_text("Camera moved")
    wanted = [a for a in alerts if a["source"] == "yard" and a.get("kind") == "moved"]
    wait_for_rows(browser, wanted[:25])
    browser.click(".pager a:last-child")
    wait_for_rows(browser, wanted[25:50])
    browser.refresh()
    wait_for_rows(browser, wanted[25:50])
    press(browser, Keys.LEFT)
    wait_for_rows(browser, wanted[:25])

    until = datetime.fromisoformat(wanted[-4]["time"]).astimezone()
    set_field(browser, "until", f"{until:%F}")
    set_field(browser, "until_time", f"{until:%R}")
    wait_for_rows(browser, wanted[-3:])

    browser.click("#clear")
    wait_for_rows(browser, alerts[:25])
    daemon.stop()
    wait_for_text(browser, "does not answer", "#troubles")
    write_config(tmp_path, {**config, "sources": [{"name": "new", "url": RECORDING}]})
    wait_for_rows(browser, daemon.start().wait_for_alerts(1, source="new") + alerts[:24])
    wait_for_text(browser, "Live", "#connection")


def test_incidents_are_found_by_day_and_by_a_removed_camera(browser, start_daemon, tmp_path):
    today = datetime.now().replace(hour=0, minute=0, second=0, microsecond=0)
    _, *alerts = made_up_alerts(6, ["gate"])
    old, start, end, yesterday, latest = alerts
    for alert, hours in zip(alerts, (-8 * 24, -72, -69.5, -2, 0)):
        alert["time"] = (today + timedelta(hours=hours)).astimezone().isoformat()
        alert["changed_at"] = alert["time"]
    end["ends"], old["source"] = start["id"], "shed"
    write_log(tmp_path / "state", alerts)
    daemon = start_daemon({"http": ANY_PORT, "sources": [{"name": "gate", "url": QUIET}]})
    browser.emulate(PHONE)
    browser.get(f"{daemon.url}/#/alerts")
    wait_for_text(browser, "Over after 2\xa0h 30\xa0min")
    assert is_whole(browser, "[name=until_time]") and is_whole(browser, "[name=until]")

    for place, rows in enumerate(([latest], [yesterday], [latest, yesterday, start]), start=1):
        browser.click(f".spans a:nth-child({place})")
        wait_for_rows(browser, rows)
    assert browser.text(".spans [aria-current]") == "Last 7 days"
    for name, rows in (("since", [latest, yesterday]), ("until", [yesterday])):
        set_field(browser, name, f"{today - timedelta(days=1):%F}")
        wait_for_rows(browser, rows)
    assert browser.text(".spans [aria-current]") == "Yesterday"
    set_field(browser, "since", f"{today:%F}")
    wait_for_text(browser, "“From” must lie before “Until”")

    browser.click("#clear")
    browser.until(lambda: "shed (removed)" in texts(browser, "option"), "the removed camera")
    Select(browser.one("[name=source]")).select_by_value("shed")
    wait_for_rows(browser, [old])
    browser.get(f"{daemon.url}/#/alerts?site=gone")
    wait_for_text(browser, "These filters are wrong")


def test_the_operator_logs_in_once_and_sees_every_action(browser, start_daemon):
    http = {**WITH_ACTIONS, "token": TOKEN}
    daemon = start_daemon({"http": http, "sources": [{"name": "gate", "url": QUIET}]})
    for hours in range(1, 13):
        act(daemon, "snooze", source="gate", seconds=3600 * hours)
    browser.get(f"{daemon.url}/#/sources/gate")
    browser.one("[name=token]").send_keys(f"{OPERATOR_TOKEN} ", Keys.ENTER)
    browser.click("[name=snooze]")
    wait_for_text(browser, "Woken", ".done")
    assert len(browser.all(".done li")) == 8
    browser.click("#all-actions")
    browser.until(lambda: len(browser.all(".done li")) == 13, "every action")
    browser.click("#logout button")
    browser.one("[name=token]")
    assert browser.execute_script("return localStorage.length") == 0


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
    east = start("east", busy)
    east.wait_for_state("chamber", "watching")
    west = start("west", busy + [{"name": name, "url": QUIET} for name in ("gate", "yard")])
    browser.get(west.url)
    wait_for_text(browser, "Worker east", ".tiles")
    wait_for_text(browser, "Worker west", ".tiles")
    browser.until(lambda: len(browser.all(".problem[data-state=unheld]")) == 1, "one unheld source")
    wait_for_pictures(browser, ".tile img", 2)

    browser.click("[aria-label=Workers] button")
    assert texts(browser, ".tile h3") == ["chamber"]
    browser.click(".tile")
    assert plotted(browser, "evidence")
    browser.get(browser.until(lambda: browser.one(".incidents a").get_attribute("href")))
    wait_for_pictures(browser, ".compare img", 2)
    browser.click(".folded summary")
    wait_for_text(browser, "east", ".facts")

    assert not east.reload("sources: [")
    wait_for_text(browser, "Worker east: The reload failed", "#troubles")
