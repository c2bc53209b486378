"""The pages in headless Chromium."""

import json
import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver import Keys
from selenium.webdriver.support.wait import WebDriverWait

from bss_gym import replay
from bss_gym.envs import env_specs

from ..cities import compare
from .conftest import HOSTILE

FLAGS = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync --window-size=1280,900"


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
        yield started


@pytest.fixture
def visit(browser):
    """Open one page. Afterwards, it must have logged nothing and asked for nothing but itself."""
    opened = []

    def open_page(path):
        browser.get("about:blank")
        browser.get_log("performance")
        opened.append(path.as_uri())
        browser.get(path.as_uri())
        return lambda selector: browser.find_elements("css selector", selector)

    yield open_page
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = [
        event["params"]["request"]["url"]
        for event in events
        if event["method"] == "Network.requestWillBeSent"
    ]
    assert [address for address in asked if not address.startswith("data:")] == opened
    assert browser.get_log("browser") == []


def texts(elements):
    return [element.get_attribute("textContent") for element in elements]


def test_the_report_shows_its_ranking_and_figures_and_keeps_names_as_text(visit, hostile_city, tmp_path):
    policies = {"nothing": "nothing", HOSTILE: "greedy", "my-oracle": "random"}
    comparison = compare(policies, scenario=hostile_city, episodes=3, out=tmp_path / "run")
    find = visit(shutil.copy(tmp_path / "run" / "report.html", tmp_path / "alone.html"))
    assert HOSTILE in find("h1")[0].text
    assert texts(find(".wide tbody:not(.apart) th")) == [HOSTILE, "nothing"]
    assert texts(find(".apart th")) == ["seeing the future", "my-oracle"]
    assert find(".wide td")[0].text == f"{comparison.summary['lost'][1]:.2f}"
    assert [image.get_property("naturalWidth") > 0 for image in find("img")] == [True] * 4
    assert all(name.startswith(HOSTILE) for name in texts(find("body > table tbody th")))
    assert "0 to 2" in texts(find("dd"))


def test_the_slider_and_the_button_move_both_policies_through_the_day(visit, browser, hostile_city, tmp_path):
    policies = {"nothing": "nothing", HOSTILE: "greedy"}
    replay(policies, scenario=hostile_city, seed=3, out=tmp_path / "replay.html")
    find = visit(tmp_path / "replay.html")
    (slider,), (play,), (moment,) = find("#slider"), find("#play"), find("#moment")

    def trucks():
        return [truck.get_attribute("transform") for truck in find(".vehicle")]

    assert (moment.text, texts(find("h2")), len(find(".station"))) == ("06:00", list(policies), 70)
    assert texts(find(".station title"))[0] == f"{HOSTILE} 0: 9 bikes in 19 docks"
    opening = trucks()
    slider.send_keys(Keys.ARROW_RIGHT * 3)
    assert moment.text == "06:06"
    assert [now == before for now, before in zip(trucks(), opening, strict=True)] == [True, False]

    slider.send_keys(Keys.END)
    lost = compare(policies, scenario=hostile_city, seed=3, episodes=1).summary["lost"]
    assert (moment.text, texts(find(".score"))) == ("22:00", [f"{each:.0f} riders lost" for each in lost])
    shown = [
        text.rpartition(", ")[2].removesuffix(" lost")
        for text in texts(find(".station title"))
        if "lost" in text
    ]
    assert sum(map(int, shown)) == lost.sum()
    assert len(find('.halo:not([r="0"])')) == len(shown)

    play.click()
    WebDriverWait(browser, 30).until(lambda _: "06:10" < moment.text < "22:00")
    assert play.text == "Pause"
    play.click()
    paused = moment.text, trucks()
    browser.execute_async_script("setTimeout(arguments[0], 300)")
    assert (play.text, (moment.text, trucks())) == ("Play", paused)

    slider.send_keys(Keys.END, Keys.ARROW_LEFT)
    play.click()
    WebDriverWait(browser, 30).until(lambda _: (moment.text, play.text) == ("22:00", "Play"))


@pytest.mark.parametrize("env", [spec.name for spec in env_specs()])
def test_every_environment_has_a_replay(visit, env, tmp_path):
    replay("nothing,random", env=env, out=tmp_path / "replay.html")
    find = visit(tmp_path / "replay.html")
    opening = find(".map")[1].get_attribute("innerHTML")
    find("#slider")[0].send_keys(Keys.END)
    assert find(".map")[1].get_attribute("innerHTML") != opening
    assert "NaN" not in find("#panels")[0].get_attribute("innerHTML")
