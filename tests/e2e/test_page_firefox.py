"""The page's main paths, in Firefox."""
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select

from browser import Firefox
from page_steps import (
    WITH_ACTIONS,
    crate_recording,
    drag,
    play_the_clip,
    plotted,
    press,
    set_field,
    texts,
    wait_for_pictures,
    wait_for_rows,
    wait_for_text,
)
from web_client import OPERATOR_TOKEN, TOKEN, api


def test_from_the_login_to_the_report(start_daemon, dead_cameras, tmp_path):
    sources = [crate_recording(tmp_path), *dead_cameras("gate")]
    daemon = start_daemon({"http": {**WITH_ACTIONS, "token": TOKEN}, "sources": sources})
    with Firefox(tmp_path) as browser:
        [alert] = daemon.wait_for_alerts(1, type="changepoint")
        daemon.wait_until((daemon.state / alert["clip"]).exists, "the clip")
        browser.get(alert["link"])
        browser.one("[name=token]").send_keys(OPERATOR_TOKEN, Keys.ENTER)
        wait_for_pictures(browser, ".compare img", 2)
        assert play_the_clip(browser) > 5
        browser.click("[name=real]")
        wait_for_text(browser, "Marked real")
        browser.click("#notice span")
        browser.click(".folded summary")
        assert plotted(browser, "probability") == alert["posterior"]

        browser.click("#to-incidents")
        Select(browser.one("[name=kind]")).select_by_visible_text("Any change")
        wait_for_rows(browser, [alert])
        set_field(browser, "until", "2020-01-01")
        wait_for_text(browser, "No incident fits")
        browser.click(".spans a:last-child")
        wait_for_rows(browser, [alert])
        press(browser, "j", Keys.ENTER)
        wait_for_text(browser, alert["summary"], "h1")
        browser.back()
        wait_for_text(browser, "Last 7 days", ".spans [aria-current]")

        browser.click("#to-overview")
        wait_for_text(browser, "1 source needs attention", "h1")
        wait_for_pictures(browser, ".tile img", 1)
        report = browser.one("[href$='format=html']").get_attribute("href")
        browser.click(".tile")
        wait_for_pictures(browser, ".sketch img", 1)
        browser.click("#add-mask")
        drag(browser, (0.1, 0.1), (0.3, 0.3))
        assert texts(browser, ".labels span") == ["Mask 1"]
        browser.click("#apply")
        wait_for_text(browser, "These are in use")
        browser.click("#notice span")
        browser.click("[name=schedule]")
        browser.click("dialog .primary")
        wait_for_text(browser, "Mon to Fri 08:00–18:00")
        [yard] = api(daemon, "sources", source="yard")
        assert len(yard["ignore"]) == len(yard["schedule"]) == 1
        browser.click("#notice span")
        browser.click("details:last-of-type > summary")
        wait_for_pictures(browser, ".wipe img", 2)
        assert plotted(browser, "Sharpness") and not browser.overflows()

        browser.get(report)
        assert texts(browser, "td.name a") == ["yard", "gate"]
        browser.back()
        browser.click("#logout button")
        browser.one("[name=token]")
