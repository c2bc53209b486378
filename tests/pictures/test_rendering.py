import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.wrappers import RecordVideo
from matplotlib import pyplot
from moviepy import VideoFileClip
from scipy.spatial.distance import cdist

from bss_gym import InputError, InputWarning, load_scenario
from bss_gym.envs import env_specs
from bss_gym.multi_agent import TruckRoutingAEC
from bss_gym.pictures.geography import lay_out
from bss_gym.scenario.stations import Stations

from ..cities import ENV, city, order, replay, wait_out

IDS = [spec.id for spec in env_specs()]


@pytest.mark.parametrize("mode", ["rgb_array", "ansi"])
@pytest.mark.parametrize("env_id", IDS)
def test_pictures_follow_the_state_and_a_batch_shows_the_same(env_id, mode):
    env, envs = (
        gym.make(env_id, render_mode=mode, split="validation"),
        gym.make_vec(env_id, 2, render_mode=mode, split="validation"),
    )
    with pytest.raises(ResetNeeded):
        env.render()
    env.reset(seed=6)
    envs.reset(seed=5)
    opening = env.render()
    envs.action_space.seed(0)
    for _ in range(3):
        actions = envs.action_space.sample()
        envs.step(actions)
        env.step(actions[1])
    picture = env.render()
    assert not np.array_equal(picture, opening)
    assert np.array_equal(picture, envs.render()[1])
    if mode == "rgb_array":
        assert (picture.shape, picture.dtype) == ((640, 640, 3), np.uint8)
    else:
        assert picture.startswith(env.view.env)


@pytest.mark.parametrize("env_id", IDS)
def test_the_mode_human_draws_one_window_that_closes(env_id):
    env = gym.make(env_id, render_mode="human")
    with pytest.warns(InputWarning, match="no window"):
        env.reset(seed=0)
    env.step(env.action_space.sample())
    assert [len(pyplot.figure(number).axes) for number in pyplot.get_fignums()] == [1]
    assert copy.deepcopy(env).render() is None
    env.close()
    env.close()
    assert not pyplot.get_fignums()


@pytest.mark.filterwarnings("ignore:.*Overwriting existing videos")
@pytest.mark.parametrize("env_id", IDS)
def test_record_video_works(env_id, tmp_path):
    with RecordVideo(gym.make(env_id, render_mode="rgb_array"), str(tmp_path)) as env:
        env.action_space.seed(0)
        env.reset(seed=0)
        for _ in range(3):
            env.step(env.action_space.sample())
    with VideoFileClip(next(tmp_path.glob("*.mp4"))) as video:
        assert (list(video.size), video.n_frames) == ([640, 640], 4)


def test_an_unknown_mode_is_refused_and_none_gives_no_picture():
    with pytest.raises(InputError, match="Unknown render_mode 'rgb'"):
        TruckRoutingAEC(render_mode="rgb")
    assert gym.make(ENV).render() is None


def test_a_scene_counts_this_day_s_losses_and_pettingzoo_shows_it():
    trucks = TruckRoutingAEC(render_mode="ansi")
    for _ in range(2):
        trucks.reset(seed=0)
        assert "06:00, 0 riders lost" in trucks.render()
        totals = wait_out(trucks.env)
        assert f"22:00, {totals['lost_rentals'] + totals['lost_returns']} riders lost" in trucks.render()


def test_a_truck_stands_while_it_loads_and_then_moves_evenly():
    town = city([4, 4], [[(-60, -30, 0, 0)]], end="06:20", travel_seconds=[[0, 240], [240, 0]])
    env = replay(town)
    env.record_frames(60)
    env.reset(seed=0)
    order(env, 2, 1)
    wait_out(env)
    scenes = env.task.frame_scenes(env.episodes)
    gone = [np.linalg.norm(scene.vehicles[0] - scene.map.places[0]) for scene in scenes[:9]]
    assert gone == pytest.approx([0, 0, 0, 0.25, 0.5, 0.75, 1, 1, 1])
    assert [(scene.loads, scene.levels[0]) for scene in scenes[1:4]] == [(["0"], 2), (["1"], 1), (["2"], 0)]


def test_tours_and_sites_are_drawn_where_the_views_have_them():
    tours, sites = gym.make("BSS/TourPlanning-v0"), gym.make("BSS/Redeployment-v0", scenario="san-francisco")
    for env, actions in ((tours, [3, 7]), (sites, [np.arange(6)])):
        env.reset(seed=0)
        for action in actions:
            env.step(action)
    places, instance = lay_out(load_scenario("san-francisco").stations), sites.view.instance
    assert np.array_equal(tours.task.scene(tours.episodes).lines[0][1:], places[tours.view.stations[[3, 7]]])
    scene = sites.task.scene(sites.episodes)
    assert np.array_equal(scene.vehicles, places[instance.areas.centres[instance.sites[:6]]])
    assert (scene.moment, set(scene.levels[instance.sites[:6]])) == ("08:00 to 12:00", {100})


def test_layouts_keep_the_distances_with_and_without_coordinates():
    real = load_scenario("helsinki").stations
    bare = Stations(real.ids, real.names, real.docks, distance_km=real.distances())
    across_the_date_line = Stations(("a", "b"), ("a", "b"), [1, 1], [[-16.8, 179.99], [-16.8, -179.99]])
    for stations in (real, bare, across_the_date_line):
        assert cdist(lay_out(stations), lay_out(stations)) == pytest.approx(stations.distances(), abs=0.06)
    assert lay_out(real)[:, 1].argmax() == real.coordinates[:, 0].argmax()


def test_a_parked_trailer_enlarges_its_station_in_pictures():
    env = replay(
        city([4, 4], [[(-60, -30, 0, 0)]], opening_fill=[3, 1], truck_capacity=12, truck_load=3),
        "BSS/MobileDocks-v0",
    )
    env.record_frames(60)
    env.reset(seed=0)
    env.step([0, 0])
    scene = env.task.scene(env.episodes)
    assert (scene.levels.tolist(), scene.capacities.tolist(), scene.fills[0]) == ([6, 1], [16, 4], 6 / 16)
    assert scene.radii_km[0] == pytest.approx(2 * scene.radii_km[1])
    env.step([2, 1])
    env.step([0, 1])
    assert {tuple(scene.capacities) for scene in env.task.frame_scenes(env.episodes)} == {
        (16, 4),
        (4, 4),
        (4, 16),
    }
