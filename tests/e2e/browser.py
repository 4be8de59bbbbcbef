"""Headless Chromium and Firefox, for the tests of the page and of the report."""
import contextlib
import os
import shutil

import pytest
from selenium import webdriver
from selenium.common.exceptions import (
    ElementClickInterceptedException,
    StaleElementReferenceException,
)
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.firefox.service import Service as FirefoxService
from selenium.webdriver.support.wait import WebDriverWait

from conda import conda_program

DESKTOP = (1280, 800)
PHONE = (390, 844)
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]


class Driving:
    """What the tests ask of either browser."""

    def until(self, condition, what="", timeout=90):
        """Polls until `condition()` gives something true, and returns that."""
        passing = [StaleElementReferenceException, ElementClickInterceptedException]
        wait = WebDriverWait(self, timeout, 0.2, passing)
        return wait.until(lambda _: condition(), what)

    def all(self, selector):
        return self.find_elements(By.CSS_SELECTOR, selector)

    def one(self, selector):
        """Waits for the first element that matches."""
        return self.until(lambda: self.all(selector), selector)[0]

    def click(self, selector):
        """The page redraws itself, so an element may be gone between finding and clicking it."""
        self.until(lambda: self.one(selector).click() or True, selector)

    def text(self, selector="body"):
        script = "return document.querySelector(arguments[0])?.innerText ?? ''"
        return self.execute_script(script, selector)

    def overflows(self):
        """Whether the page is wider than the window."""
        return self.execute_script(
            "const root = document.documentElement; return root.scrollWidth > root.clientWidth"
        )


class Browser(Driving, webdriver.Chrome):
    def __init__(self, profile):
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
        for flag in (*FLAGS, *as_root, f"--user-data-dir={profile}"):
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        super().__init__(service=Service(shutil.which("chromedriver")), options=options)
        self.emulate()

    def emulate(self, size=DESKTOP, theme="light"):
        self._resize(*size)
        scheme = {"name": "prefers-color-scheme", "value": theme}
        self.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": [scheme]})

    def errors(self):
        """What the console has reported since the last call: exceptions, refused loads."""
        return [line["message"] for line in self.get_log("browser") if line["level"] == "SEVERE"]

    @contextlib.contextmanager
    def hidden(self):
        """Meanwhile nobody looks at the page, as in a background tab."""
        self.minimize_window()
        try:
            self.until(lambda: self.execute_script("return document.hidden"), "a hidden page")
            yield
        finally:
            self.maximize_window()

    def photograph(self, path):
        """Saves the whole page, however long, as a PNG."""
        width, height = self.execute_script("return [innerWidth, innerHeight]")
        self._resize(width, max(height, self.execute_script("return document.body.scrollHeight")))
        for _ in range(3):  # plots follow a new size a frame or two later
            self.execute_async_script("requestAnimationFrame(arguments[0])")
        self.save_screenshot(str(path))
        self._resize(width, height)

    def _resize(self, width, height):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        self.execute_cdp_cmd("Emulation.setScrollbarsHidden", {"hidden": True})


class Firefox(Driving, webdriver.Firefox):
    def __init__(self, folder):
        """Debian has no geckodriver, so the test is skipped where conda-forge's cannot be had."""
        driver = str(conda_program("geckodriver"))
        options = webdriver.FirefoxOptions()
        options.binary_location = shutil.which("firefox-esr") or shutil.which("firefox")
        for flag in ("--headless", f"--width={DESKTOP[0]}", f"--height={DESKTOP[1]}"):
            options.add_argument(flag)
        options.set_preference("network.dns.disabled", True)
        service = FirefoxService(driver, log_path=str(folder / "geckodriver.log"))
        super().__init__(service=service, options=options)


@pytest.fixture(scope="session")
def chromium(tmp_path_factory):
    with Browser(tmp_path_factory.mktemp("chromium")) as started:
        yield started


@pytest.fixture
def browser(chromium):
    """The session's one browser, on a blank page at desktop size."""
    chromium.emulate()
    chromium.errors()
    yield chromium
    chromium.get("about:blank")
