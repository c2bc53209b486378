"""The replay in a browser, worked with the pointer and the keys."""

import math
import re
from functools import partial
from itertools import pairwise, product

import gymnasium as gym
import polars as pl
import pytest
from gymnasium.wrappers import TimeLimit
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

from bss_gym import load_scenario, make_policy, replay
from bss_gym.clock import DAY
from bss_gym.envs import env_specs

from ..cities import WEEK, compare
from .browsing import LAPTOP, texts
from .conftest import HOSTILE

POLICIES = {"nothing": "nothing", HOSTILE: "greedy", "threshold": "threshold", "random": "random"}
LOST = pl.col("lost_rentals") + pl.col("lost_returns")


@pytest.fixture(scope="module")
def day(hostile_city, tmp_path_factory):
    """A page, and the same day's results by another route."""
    page = tmp_path_factory.mktemp("replay") / "replay.html"
    replay(POLICIES, scenario=hostile_city, seed=3, out=page)
    return page, compare(POLICIES, scenario=hostile_city, seed=3, episodes=1)


def pictures(browser):
    return browser.execute_script("return [...document.querySelectorAll('.map')].map(map => map.toDataURL())")


def pixel_of(browser, place):
    return browser.execute_script("return camera.pixelOf(arguments[0])", place)


def point_at(browser, canvas, x, y):
    """Offsets count from an element's middle."""
    size = canvas.size
    return ActionChains(browser, 0).move_to_element_with_offset(
        canvas, round(x - size["width"] / 2), round(y - size["height"] / 2)
    )


def test_the_slider_and_the_button_move_all_policies_through_the_day(visit, browser, day):
    page, results = day
    find = visit(page)
    (slider,), (play,), (moment,) = find("#slider"), find("#play"), find("#moment")
    assert (moment.text, texts(find(".panel h2"))) == ("22:00", list(POLICIES))
    assert find("#settings")[0].text == "35 stations; trucks=1, truck_capacity=20, start=06:00, end=22:00"
    assert texts(find("#curves .when")) == [f"{hour:02}:00" for hour in range(6, 23, 2)]
    assert texts(find("#curves .value"))[0] == "0"
    for element in find(".map, #slider, #worst"):
        assert element.rect["y"] + element.rect["height"] <= LAPTOP["height"]
    assert min(min(canvas.size.values()) for canvas in find(".map")) > 200

    slider.send_keys(Keys.HOME, Keys.ARROW_RIGHT * 3)
    assert moment.text == "06:06"
    slider.send_keys(Keys.END)
    lost = results.summary["lost"]
    assert (moment.text, texts(find(".caption"))) == ("22:00", [f"{each:.0f} riders lost" for each in lost])
    assert texts(find("footer td:nth-child(2)")) == [f"{each:.2f}" for each in lost]

    play.click()
    WebDriverWait(browser, 30).until(lambda _: "06:10" < moment.text < "22:00")
    assert play.text == "Pause"
    play.click()
    paused = moment.text, pictures(browser)
    browser.execute_async_script("setTimeout(arguments[0], 300)")
    assert (play.text, (moment.text, pictures(browser))) == ("Play", paused)

    slider.send_keys(Keys.END, Keys.ARROW_LEFT)
    play.click()
    WebDriverWait(browser, 30).until(lambda _: (moment.text, play.text) == ("22:00", "Play"))


def test_the_worst_station_is_listed_lights_up_and_shows_its_visits(visit, browser, day):
    page, results = day
    find = visit(page)
    own = results.by_station.filter(policy=HOSTILE)
    worst = own.sort(LOST, descending=True, maintain_order=True).row(0, named=True)
    row, dark = find("#worst tbody tr")[0], pictures(browser)
    *cells, moved = texts(row.find_elements("css selector", "th, td"))
    assert cells == [worst["name"], f"{worst['lost_rentals']:.0f}", f"{worst['lost_returns']:.0f}"]
    ActionChains(browser, 0).move_to_element(row).perform()
    assert all(lit != before for lit, before in zip(pictures(browser), dark, strict=True))

    row.click()
    assert texts(find("#history h3")) == [HOSTILE, "nothing", "threshold", "random"]
    visits = find("#history article:first-child .visits button")
    bikes = [
        re.fullmatch(r"\d\d:\d\d truck 1 (?:stops|(?:brings|takes) (\d+) bikes?)", text)[1]
        for text in texts(visits)
    ]
    assert sum(int(count or 0) for count in bikes) == int(moved) > 0
    assert len(find("#history article:first-child .visit")) == len(visits)
    assert not find("#history article:nth-child(2) .visit")
    visits[0].click()
    shown, began = (int(text[:2]) * 60 + int(text[3:5]) for text in (find("#moment")[0].text, visits[0].text))
    assert 0 < shown - began <= 2

    Select(find("#ranked")[0]).select_by_visible_text("nothing")
    own = results.by_station.filter(policy="nothing")
    for kind in ("lost_rentals", "lost_returns"):
        Select(find("#kind")[0]).select_by_value(kind)
        assert texts(find("#worst tbody th"))[0] == own["name"][own[kind].arg_max()]
    find("#slider")[0].send_keys(Keys.HOME)
    assert "No rider is lost." in find("#worst")[0].text


def test_stations_that_coincide_are_parted_and_each_is_named_under_the_pointer(visit, browser, day):
    page, results = day
    find = visit(page)
    find("#slider")[0].send_keys(Keys.END)
    names, own = load_scenario("san-francisco").stations.names, results.by_station.filter(policy="nothing")
    twins = [place for place, name in enumerate(names) if "Caltrain" in name]
    assert math.dist(*own.select("east_km", "north_km")[twins].rows()) < 0.03
    for place in twins:
        point_at(browser, find(".map")[0], *pixel_of(browser, place)).perform()
        name, _, lost = find("#tip")[0].text.splitlines()
        rentals, returns = own.select("lost_rentals", "lost_returns").row(place)
        assert (name, re.findall(r"\d+", lost)) == (
            f"{HOSTILE} {place}",
            [f"{rentals:.0f}", f"{returns:.0f}"],
        )


def test_all_maps_of_a_large_city_zoom_and_pan_together(visit, browser, tmp_path):
    replay({"a": "random", "b": "random"}, scenario="helsinki", out=tmp_path / "replay.html")
    find = visit(tmp_path / "replay.html")
    first, second = find(".map")
    whole, place, other = pictures(browser), 20, 200
    assert first.size["width"] + second.size["width"] > 0.7 * LAPTOP["width"]
    (x, y), apart = pixel_of(browser, place), math.dist(pixel_of(browser, place), pixel_of(browser, other))

    point_at(browser, first, x, y).perform()
    origin = ScrollOrigin.from_viewport(round(first.rect["x"] + x), round(first.rect["y"] + y))
    for _ in range(3):
        ActionChains(browser).scroll_from_origin(origin, 0, -300).perform()
    WebDriverWait(browser, 30).until(lambda _: browser.execute_script("return camera.zoom") == 8)
    near = pixel_of(browser, place)
    assert math.dist(near, pixel_of(browser, other)) == pytest.approx(8 * apart, rel=0.2)
    assert math.dist(near, (x, y)) < 50

    point_at(browser, first, 100, 100).click_and_hold().move_by_offset(30, 20).release().perform()
    assert pixel_of(browser, place) == pytest.approx([near[0] + 30, near[1] + 20], abs=1)
    left, right = pictures(browser)
    assert left == right != whole[0]
    point_at(browser, second, *pixel_of(browser, place)).click().perform()
    assert Select(find("#station")[0]).first_selected_option.get_property("value") == str(place)

    Select(find("#station")[0]).select_by_value("")
    find("#zoom-all")[0].click()
    assert pixel_of(browser, place) == pytest.approx([x, y])


@pytest.mark.parametrize("env", [spec.name for spec in env_specs()])
def test_every_environment_says_what_is_decided_and_shows_each_policy_s_moves_and_result(
    visit, browser, env, tmp_path
):
    replay("nothing,random", env=env, seed=1, out=tmp_path / "replay.html")
    find = visit(tmp_path / "replay.html")
    find("#slider")[0].send_keys(Keys.HOME)
    opening = pictures(browser)[1]
    find("#slider")[0].send_keys(Keys.END)
    assert find("#winner code")
    assert pictures(browser)[1] != opening
    assert "the policy" in find("#decision")[0].text.lower()
    assert len(set(texts(find(".caption")))) == len(set(texts(find("footer td:nth-child(2)")))) == 2
    assert find("#legend .moved, #legend .arrow")
    place = browser.execute_script("return replay.episodes[1].visits[0][2]")
    Select(find("#station")[0]).select_by_value(str(place))
    assert find(".visits button")
    assert not re.search("NaN|undefined", find("#screen")[0].get_attribute("innerHTML"))
    if env in ("TruckWeek", "BatterySwap"):
        assert texts(find("#curves .when"))[:3] == ["Mon", "12:00", "Tue"]


def test_the_clock_is_that_of_the_longest_episode_and_a_shorter_one_says_when_it_ended(visit, tmp_path):
    replay(
        "nothing,random", wrappers=[partial(TimeLimit, max_episode_steps=40)], out=tmp_path / "replay.html"
    )
    find = visit(tmp_path / "replay.html")
    find("#slider")[0].send_keys(Keys.END)
    idle, busy = texts(find(".caption"))
    assert idle.endswith(", ended at 09:20")  # after 40 waits of five minutes
    assert "ended" not in busy
    assert find("#moment")[0].text > "09:20"
    assert find("footer h2")[0].text == "The whole episode"


def test_each_move_of_a_station_is_listed(visit, tmp_path):
    replay("fixed,random", env="Redeployment", out=tmp_path / "replay.html")
    find = visit(tmp_path / "replay.html")
    moves = texts(find(".moves button"))
    assert len(moves) == compare("random", env="Redeployment", episodes=1).summary["moves"][0]
    assert all(re.fullmatch(r"\d\d:00 area \d+: a station leaves for area \d+", move) for move in moves)


def test_a_click_on_a_slot_s_start_opens_that_slot_and_an_area_s_reach_holds_through_it(
    visit, browser, tmp_path
):
    replay("fixed,random", env="Redeployment", out=tmp_path / "replay.html")
    find = visit(tmp_path / "replay.html")
    start = texts(find("#from option"))[1]
    tick = next(tick for tick in find("#curves .when") if tick.text == start)
    point_at(browser, find("#curves")[0], float(tick.get_attribute("x")), 30).click().perform()
    assert find("#moment")[0].text.startswith(f"{start} to ")
    Select(find("#station")[0]).select_by_value(
        str(browser.execute_script("return replay.episodes[1].visits[0][2]"))
    )
    points = [each.split(",") for each in find("#history .line")[-1].get_attribute("points").split()]
    assert len({y for _, y in points}) > 1
    assert all(one[0] == other[0] or one[1] == other[1] for one, other in pairwise(points))


def test_a_trailer_is_said_to_add_docks(visit, browser, tmp_path):
    replay("greedy", env="MobileDocks", out=tmp_path / "replay.html")
    find = visit(tmp_path / "replay.html")
    place = browser.execute_script("return replay.episodes[0].visits[1][2]")
    Select(find("#station")[0]).select_by_value(str(place))
    assert any(re.search(r"parks, and adds \d+ docks", text) for text in texts(find(".visits button")))
    assert find("#winner")[0].text == ""


@pytest.fixture(scope="module")
def week(hostile_city, tmp_path_factory):
    """A page with a closure on Tuesday and a surge on Thursday, and each policy's losses by day and station."""
    events = {
        "closures": [[[3], "Tue 07:00", "Tue 19:00"]],
        "surges": [[[5, 6], "Thu 17:00", "Thu 18:00", 90]],
    }
    page = tmp_path_factory.mktemp("week") / "replay.html"
    replay("nothing,greedy", env="TruckWeek", scenario=hostile_city, settings=events, out=page)
    env = gym.make(WEEK, scenario=hostile_city, split="test", **events)
    env.record_frames(DAY)
    policy, (observation, _), ended = make_policy("nothing", env), env.reset(seed=0), False
    while not ended:
        observation, _, ended, _, _ = env.step(policy.act(observation))
    return page, env.task.frames(env.episodes).losses()


def test_a_day_of_a_week_is_chosen_and_map_list_panel_and_a_reload_follow_it(visit, browser, week):
    page, losses = week
    find = visit(page)
    whole, saturday = pictures(browser), losses[5]
    Select(find("#ranked")[0]).select_by_visible_text("nothing")
    Select(find("#days")[0]).select_by_visible_text("Saturday")
    worst = saturday.sum(axis=1).argmax()
    rentals, returns = saturday[worst]
    assert 0 < rentals + returns < losses[:, worst].sum()
    row = find("#worst tbody tr")[0]
    assert texts(row.find_elements("css selector", "th, td"))[:3] == [
        f"{HOSTILE} {worst}",
        str(rentals),
        str(returns),
    ]
    assert len(find("#worst tbody tr:not([hidden])")) == min(saturday.any(axis=1).sum(), 20)
    assert pictures(browser) != whole
    assert find("#winner")[0].text.startswith("Best on Saturday: greedy. Cost: ")
    assert find("#winner")[0].text.endswith(f"against {saturday.sum()} for nothing.")

    row.click()
    assert re.findall(r"\d+", find(".totals")[0].text)[:2] == [str(rentals), str(returns)]
    assert {text[:3] for text in texts(find(".station .visits button"))} == {"Sat"}
    find("#slider")[0].send_keys(Keys.HOME, Keys.ARROW_RIGHT)
    assert find(".totals")[1].text.endswith("0 bikes brought, 0 taken from Sat 00:00 to Sat 00:15")

    shown = texts(find("#moment, #winner, .totals, #worst tbody tr:not([hidden])"))
    WebDriverWait(browser, 30).until(lambda _: "&at=481&" in browser.current_url)
    browser.refresh()
    assert texts(find("#moment, #winner, .totals, #worst tbody tr:not([hidden])")) == shown

    Select(find("#from")[0]).select_by_visible_text("Tue 00:00")
    assert Select(find("#days")[0]).first_selected_option.get_attribute("textContent") == "These times"
    assert find("#winner")[0].text.endswith(f"against {losses[1:6].sum():,} for nothing.")


def test_closures_and_surges_are_listed_by_name_and_marked_on_the_map_and_in_the_chart(visit, browser, week):
    find = visit(week[0])
    assert texts(find(".events button")) == [
        f"Tue 07:00 to Tue 19:00 closed: {HOSTILE} 3",
        *(
            f"Thu 17:00 to Thu 18:00 a surge of 90 trips, among 2 stations: {HOSTILE} {place}"
            for place in (5, 6)
        ),
    ]
    find(".events button")[0].click()
    assert (find("#moment")[0].text, len(find("rect.closure")), find("rect.surge")) == ("Tue 07:00", 2, [])
    marked = pictures(browser)
    browser.execute_script("replay.events = []; draw()")
    assert all(one != other for one, other in zip(pictures(browser), marked, strict=True))


def test_swaps_have_marks_and_totals_and_flat_bikes_a_history(visit, browser, tmp_path):
    settings = {
        "env": "BatterySwap",
        "scenario": "synthetic-6",
        "settings": {"opening_charge": [0, 40]},
    }
    replay("random", out=tmp_path / "replay.html", **settings)
    find, swaps, flat = visit(tmp_path / "replay.html"), [], []
    for place in range(6):
        Select(find("#station")[0]).select_by_value(str(place))
        swaps.append(int(re.search(r"(\d+) swaps? in this week", find(".totals")[0].text)[1]))
        flat.append(len(set(re.findall(r",(\S+)", find(".cores")[0].get_attribute("points")))))
    assert sum(swaps) == compare("random", episodes=1, **settings).episodes["swaps"].item() > 0
    assert max(flat) > 1
    Select(find("#station")[0]).select_by_value(str(swaps.index(max(swaps))))
    next(
        button for button in find(".visits button") if "swaps" in button.get_attribute("textContent")
    ).click()
    marked = pictures(browser)
    browser.execute_script("episodes[0].swapped[present()].fill(0); draw()")
    assert pictures(browser) != marked


def test_with_a_price_on_driving_the_winner_is_the_one_that_costs_least(visit, tmp_path):
    settings = {"distance_cost": 5}
    replay("greedy,nothing,threshold", settings=settings, out=tmp_path / "replay.html")
    summary = compare("greedy,nothing,threshold", settings=settings, episodes=1).summary
    find = visit(tmp_path / "replay.html")
    assert (
        find("#winner code")[0].text == summary.sort("cost")["policy"][0] != summary.sort("lost")["policy"][0]
    )
    assert [text.partition(", ")[0] for text in texts(find(".caption"))] == [
        f"cost {each:,.1f}" for each in summary["cost"]
    ]


# Notes what the first map draws, in its own pixels.
WATCH = """
const pen = panels[0].pen, drawn = window.drawn = [];
for (const name of ["roundRect", "arc", "fillText"]) {
  const plain = pen[name].bind(pen);
  pen[name] = (...given) => {
    const {e, f} = pen.getTransform();
    drawn.push([name, ...(name === "roundRect" ? [given[0] + e, given[1] + f, given[2], given[3]] : given)]);
    plain(...given);
  };
}
"""


def test_a_truck_s_badge_is_whole_at_every_corner_of_the_map(visit, browser, day):
    visit(day[0])
    browser.execute_script(WATCH)
    width, height = browser.execute_script("return [camera.width, camera.height]")
    truck = browser.execute_script("return camera.point(episodes[0].scenes[last].vehicles[0])")
    for corner in product((1, width - 1), (1, height - 1)):
        origin = [at - own for at, own in zip(corner, truck, strict=True)]
        browser.execute_script("camera.origin = () => arguments[0]; drawn.length = 0; draw()", origin)
        ((x, y, wide, high),) = [
            box for name, *box in browser.execute_script("return drawn") if name == "roundRect"
        ]
        assert -0.01 < x < width - wide + 0.01
        assert -0.01 < y < height - high + 0.01


def test_the_ring_of_a_chosen_station_covers_no_figure(visit, browser, day):
    visit(day[0])
    browser.execute_script(WATCH)
    browser.execute_script("episodes[0].moved[last][7] = -10; drawn.length = 0; point(7)")
    drawn = browser.execute_script("return drawn")
    (figure,) = [at for at, call in enumerate(drawn) if call[:2] == ["fillText", "\N{MINUS SIGN}10"]]
    _, x, y, radius, *_ = [call for call in drawn[:figure] if call[0] == "arc"][-1]
    assert [x, y] == browser.execute_script("return [camera.dots[7].x, camera.dots[7].y]")
    assert drawn[figure][3] - y > radius + 5
    assert "arc" not in [name for name, *_ in drawn[figure:]]


def test_on_a_phone_a_finger_on_the_map_scrolls_the_page(visit, browser, day):
    phone = {"width": 390, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        box = visit(day[0])(".map")[0].rect
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        for kind, up in [("touchStart", 0), *(("touchMove", up) for up in range(20, 140, 20))]:
            touch = {"type": kind, "touchPoints": [{"x": x, "y": y - up}]}
            browser.execute_cdp_cmd("Input.dispatchTouchEvent", touch)
        browser.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        WebDriverWait(browser, 10).until(lambda _: browser.execute_script("return scrollY") > 50)
        assert browser.execute_script("return document.documentElement.scrollWidth") <= phone["width"]
    finally:
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", LAPTOP)
