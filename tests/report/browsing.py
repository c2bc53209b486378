"""Pages in headless Chromium."""

import json
import os
import shutil

import pytest
from selenium import webdriver

FLAGS = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
# What a laptop's screen leaves for the page
LAPTOP = {"width": 1280, "height": 660, "deviceScaleFactor": 1, "mobile": False}


@pytest.fixture(scope="module")
def browser():
    chromium, driver = shutil.which("chromium") or shutil.which("google-chrome"), shutil.which("chromedriver")
    if not chromium or not driver:
        pytest.skip("chromium and chromedriver are not on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in FLAGS.split() + ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as started:
        started.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", LAPTOP)
        yield started


@pytest.fixture
def visit(browser):
    """Open one page. Afterwards, it must have logged nothing and asked for nothing but the pages in `linked`."""
    opened = []

    def open_page(path, linked=()):
        browser.get("about:blank")
        browser.get_log("performance")
        opened.extend(page.as_uri() for page in (path, *linked))
        browser.get(path.as_uri())
        return lambda selector: browser.find_elements("css selector", selector)

    yield open_page
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = [
        event["params"]["request"]["url"]
        for event in events
        if event["method"] == "Network.requestWillBeSent"
    ]
    assert {address for address in asked if not address.startswith("data:")} <= set(opened)
    assert opened[0] in asked
    assert browser.get_log("browser") == []


def texts(elements):
    return [element.get_attribute("textContent") for element in elements]
