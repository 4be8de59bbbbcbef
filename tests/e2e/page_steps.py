"""What an operator does on the page, and waits for."""
from selenium.webdriver import ActionChains, Keys

from daemon_process import ANY_PORT
from footage import encode, filmed, scene
from web_client import OPERATOR_TOKEN

WITH_ACTIONS = {**ANY_PORT, "operator_token": OPERATOR_TOKEN}


def crate_recording(folder):
    """A source of 260 frames, in whose left half a crate appears."""
    frames = filmed(scene(0), 260)
    frames[150:, 30:70, 20:60] = 250
    return {"name": "yard", "url": str(encode(folder / "crate.mp4", frames)), "hold": "3s"}


def wait_for_text(browser, wanted, selector="main"):
    browser.until(lambda: wanted in browser.text(selector), f"{wanted!r} in {selector}")


def wait_for_pictures(browser, selector, count):
    script = """return [...document.querySelectorAll(arguments[0])]
        .filter(image => image.naturalWidth && image.checkVisibility()).length"""
    browser.until(lambda: browser.execute_script(script, selector) == count, selector)


def plotted(browser, label):
    """The points of the dataset of that name, once it is drawn."""
    script = """return Object.values(window.Chart?.instances ?? {})
        .flatMap(chart => chart.data.datasets)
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


def unlock(browser):
    browser.one("[name=operator_token]").send_keys(OPERATOR_TOKEN, Keys.ENTER)


def drag(browser, start, end):
    picture = browser.one(".sketch img")
    held = point_at(ActionChains(browser, duration=0), picture, *start).click_and_hold()
    point_at(held, picture, *end).release().perform()


def in_sight(browser, selector):
    script = """const {top, bottom} = document.querySelector(arguments[0]).getBoundingClientRect();
        return top >= 0 && bottom <= innerHeight"""
    return browser.execute_script(script, selector)


def wait_for_rows(browser, alerts):
    script = "return [...document.querySelectorAll('.incidents a')].map(a => a.hash.slice(9, 33))"
    ids = [alert["id"] for alert in alerts]
    browser.until(lambda: browser.execute_script(script) == ids, "the rows")


def set_field(browser, name, value):
    """Which keys fill a date or a time depends on the browser and its language."""
    browser.execute_script(
        """arguments[0].value = arguments[1];
        for (const type of ["input", "change"])
            arguments[0].dispatchEvent(new Event(type, {bubbles: true}));""",
        browser.one(f"[name={name}]"),
        value,
    )


def texts(browser, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map(one => one.textContent)"
    return browser.execute_script(script, selector)


def play_the_clip(browser):
    """Gives its length in seconds."""
    script = """const video = document.querySelector("video");
        if (video?.readyState) video.play();
        return video?.played.length && video.duration"""
    return browser.until(lambda: browser.execute_script(script), "the clip to play")
