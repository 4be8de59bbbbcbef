"""What the page says, and keeps, when a camera, the daemon or the network fails."""
import re
import socketserver
import threading

import pytest
from selenium.webdriver import Keys

from browser import DESKTOP, PHONE
from daemon_process import ANY_PORT, QUIET, RECORDING, free_port
from page_steps import (
    WITH_ACTIONS,
    crate_recording,
    drag,
    in_sight,
    play_the_clip,
    plotted,
    set_field,
    texts,
    unlock,
    wait_for_pictures,
    wait_for_text,
)
from web_client import act

GATE = {"name": "gate", "url": "simulated:?live&fps=100&changed=0"}  # is learnt within seconds


@pytest.fixture
def block(browser):
    """block(*patterns) makes the browser's requests for those fail, and all others work."""

    def set_blocked(*patterns):
        browser.execute_cdp_cmd("Network.setBlockedURLs", {"urls": patterns})

    browser.execute_cdp_cmd("Network.enable", {})
    yield set_blocked
    set_blocked()
    browser.execute_cdp_cmd("Network.disable", {})


@pytest.fixture
def rude_server():
    """Gives the port of a camera that answers as its path says: with an error, noise or nothing."""
    answers = {b"error": b"HTTP/1.1 503 Busy\r\n\r\n", b"noise": b"hello there\r\n\r\n"}

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            request = self.request.recv(4096)
            self.request.sendall(b"".join(answers[path] for path in answers if path in request))

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        yield server.server_address[1]
        server.shutdown()


def test_nothing_is_wrong_only_when_nothing_is(browser, block, start_daemon, dead_cameras):
    http = {"listen": f"127.0.0.1:{free_port()}"}
    [shed] = dead_cameras("shed")
    daemon = start_daemon({"http": http, "sources": [GATE, {**shed, "enabled": False}]})
    daemon.wait_for_state("gate", "watching")
    browser.emulate((390, 300))
    browser.get(daemon.url)
    wait_for_text(browser, "1 source not watched", "h1")
    browser.click(".warning a")
    wait_for_text(browser, "enabled: false", ".warning")
    assert daemon.reload({"http": http, "sources": [GATE]})
    browser.get(daemon.url)
    wait_for_text(browser, "Nothing is wrong", "h1")
    assert browser.title == "Nothing is wrong · topowatch"

    with browser.hidden():
        browser.until(lambda: browser.title == "topowatch", "a title that promises nothing")
    wait_for_text(browser, "Nothing is wrong", "h1")
    block("*/sources")
    wait_for_text(browser, "Not known", "h1")
    block()
    wait_for_text(browser, "Nothing is wrong", "h1")

    browser.execute_script("scrollTo(0, document.body.scrollHeight)")
    daemon.stop()
    browser.until(lambda: browser.title == "Offline · topowatch", "the title")
    assert browser.text("h1") == "Not known"
    assert browser.execute_script("return scrollY") > 100 and in_sight(browser, "#troubles p")


def test_an_answer_from_before_a_sleep_is_not_shown(browser, start_daemon):
    daemon = start_daemon({"http": ANY_PORT, "sources": [GATE]})
    browser.get(daemon.url)
    wait_for_text(browser, "Nothing is wrong", "h1")
    # It is an hour later, and requests hang, as they do while a phone looks for its network.
    browser.execute_async_script(
        """const [done] = arguments, now = Date.now, hanging = new Set();
        window.fetch = (url) => {
            if (hanging.add(url).has("api/v1/status")) {
                Date.now = () => now() + 3600e3;
                done();
            }
            return new Promise(() => {});
        }"""
    )
    wait_for_text(browser, "Not known", "h1")
    assert browser.title == "Offline · topowatch"


def test_a_reload_shows_no_moment_of_green(browser, start_daemon, dead_cameras):
    [shed] = dead_cameras("shed")
    daemon = start_daemon({"http": ANY_PORT, "sources": [GATE, shed]})
    daemon.wait_for_state("gate", "watching")
    browser.get(daemon.url)
    wait_for_text(browser, "1 source needs attention", "h1")
    # The page gets the shorter list of sources before the status says why one is missing.
    browser.execute_script(
        """const ask = fetch, status = await (await ask("api/v1/status")).text();
        window.fetch = async (url) => (url.endsWith("status") ? new Response(status) : ask(url))"""
    )
    assert daemon.reload({"http": ANY_PORT, "sources": [GATE, {**shed, "enabled": False}]})
    browser.until(lambda: "attention" not in browser.text("h1"), "another answer")
    assert browser.text("h1") == "Starting to watch"


def test_an_alert_that_waits_for_a_silent_sink_is_not_green(browser, start_daemon):
    recording = {"name": "film", "url": RECORDING}
    sinks = [{"command": {"run": ["sleep", "600"], "timeout": 600}}]
    daemon = start_daemon({"http": ANY_PORT, "sources": [GATE, recording], "sinks": sinks})
    daemon.wait_for_alerts(1)
    daemon.wait_for_state("film", "ended")
    daemon.wait_for_state("gate", "watching")
    browser.get(daemon.url)
    assert browser.until(lambda: browser.text("h1"), "the answer") == "Sending alerts"


def test_a_sources_view_says_watching_only_while_it_knows(browser, block, start_daemon):
    yard = {"name": "yard", "url": QUIET}
    daemon = start_daemon({"http": ANY_PORT, "sources": [GATE, yard]})
    browser.get(f"{daemon.url}/#/sources/gate")
    wait_for_text(browser, "watching", ".heading")
    block("*/sources?*")
    wait_for_text(browser, "could not be loaded", "#troubles")
    assert "grayscale" in browser.one("main").value_of_css_property("filter")
    block()
    browser.until(lambda: not browser.text("#troubles"), "the banner to go")

    assert daemon.reload({"http": ANY_PORT, "sources": [{**GATE, "enabled": False}, yard]})
    wait_for_text(browser, "enabled: false")
    assert browser.text(".heading").strip() == "gate"


def test_news_of_a_source_does_not_move_the_picture_that_is_drawn_on(
    browser, start_daemon, cameras
):
    camera, name = cameras.add(), "Warehouse corridor east"
    source = {"name": name, "site": "north", "url": camera.url}
    daemon = start_daemon({"http": WITH_ACTIONS, "sources": [source]})
    browser.get(daemon.url)
    browser.click(".tile")
    wait_for_pictures(browser, ".sketch img", 1)
    wait_for_text(browser, "watching", ".heading")

    def places():
        for size in (DESKTOP, PHONE):
            browser.emulate(size)
            yield browser.one(".sketch img").rect

    before = list(places())
    camera.go_down()
    act(daemon, "snooze", source=name, seconds=7 * 86400)
    wait_for_text(browser, "Snoozed until", ".heading")
    wait_for_text(browser, "; check ")
    assert list(places()) == before
    assert "Needs attention" in browser.text(".heading") and in_sight(browser, ".notes")


def test_a_restart_hides_no_outage_even_from_a_hidden_tab(browser, start_daemon, cameras):
    camera = cameras.add()
    sources = [GATE, {"name": "shed", "url": camera.url, "timeout": 60}]
    daemon = start_daemon({"http": {"listen": f"127.0.0.1:{free_port()}"}, "sources": sources})
    daemon.wait_for_state("gate", "watching")
    browser.get(daemon.url)
    browser.one(".tile")
    with browser.hidden():
        camera.go_down()
        browser.until(lambda: "1 source needs attention" in browser.title, "the title")
    daemon.stop()
    camera.go_silent()
    daemon.start().wait_for_state("gate", "watching")
    browser.refresh()
    assert browser.until(lambda: browser.text("h1"), "the answer") == "1 source needs attention"
    assert daemon.sources()["shed"]["state"] == "connecting"


def test_a_lost_camera_says_what_happened_and_what_to_check(browser, start_daemon, rude_server):
    expected = {
        f"rtsp://127.0.0.1:{free_port()}/": "Connection refused",
        f"http://127.0.0.1:{rude_server}/nothing": "The camera hung up",
        f"http://127.0.0.1:{rude_server}/error": "The camera answers with the error 503",
        f"http://127.0.0.1:{rude_server}/noise": "Not a video: the answer is in no known format",
        f"https://127.0.0.1:{rude_server}/": "No encrypted connection could be made",
    }
    sources = [{"name": f"{number}", "url": url} for number, url in enumerate(expected)]
    daemon = start_daemon({"http": ANY_PORT, "sources": sources})
    for alert in daemon.wait_for_alerts(len(sources), type="source_lost"):
        assert re.fullmatch(r"The source was lost: [^/]+; check [^/]+ \(\S+\)", alert["summary"])
    browser.get(daemon.url)
    browser.one(".problem")
    for told, (url, cause) in zip(texts(browser, ".problem > p"), expected.items(), strict=True):
        assert told.startswith(f"{cause}; check ") and f"({url})" in told


def test_only_what_is_gone_is_called_no_longer_kept(browser, block, start_daemon, tmp_path):
    daemon = start_daemon({"http": ANY_PORT, "sources": [crate_recording(tmp_path)]})
    [alert] = daemon.wait_for_alerts(1, type="changepoint")
    daemon.wait_until((daemon.state / alert["clip"]).exists, "the clip")
    block("*/snapshot*", "*/pictures/*", "*/clips/*", "*/chart.js*")
    browser.get(daemon.url)
    wait_for_text(browser, "No picture yet", ".tile")
    assert "gradient" in browser.one(".tile .screen").value_of_css_property("background-image")
    browser.click(".incidents a")
    browser.click(".folded summary")
    for part in (".clip", ".folded"):
        wait_for_text(browser, "Trying again", part)
    assert "Loading" in browser.text(".compare") and "no longer kept" not in browser.text()

    (daemon.state / alert["pictures"]["before"]).unlink()
    block()
    browser.execute_script("scrollTo(0, 0)")
    wait_for_text(browser, "no longer kept", ".compare figure")
    wait_for_pictures(browser, ".compare img", 1)
    assert play_the_clip(browser) and plotted(browser, "probability")


def test_edits_outlast_a_failed_save_and_leaving_the_view(browser, block, start_daemon):
    daemon = start_daemon({"http": WITH_ACTIONS, "sources": [{"name": "gate", "url": QUIET}]})
    browser.emulate(PHONE)
    browser.get(daemon.url)
    browser.click(".tile")
    wait_for_pictures(browser, ".sketch img", 1)
    browser.click("#add-zone")
    drag(browser, (0.1, 0.1), (0.6, 0.6))
    browser.one(".areas input").send_keys(Keys.CONTROL, "a", Keys.NULL, "door")
    browser.click("[name=schedule]")
    set_field(browser, "from", "07:15")
    block("*/api/v1/schedule")
    browser.click("dialog .primary")
    unlock(browser)
    wait_for_text(browser, "The daemon does not answer", "dialog")
    assert browser.one("[name=from]").get_property("value") == "07:15"

    block()
    browser.back()
    browser.refresh()
    browser.click(".tile")
    browser.click("[name=schedule]")
    browser.click("dialog .primary")
    wait_for_text(browser, "Mon to Fri 07:15–18:00")
    assert texts(browser, ".labels span") == ["door"]
    browser.click("#apply")
    wait_for_text(browser, "These are in use")
    assert [zone["name"] for zone in daemon.sources()["gate"]["zones"]] == ["door"]
    assert browser.execute_script("return sessionStorage.length") == 0
