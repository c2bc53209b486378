import dataclasses
import io
import json
import zipfile

import numpy as np
import pytest

from bss_gym import InputError, load_scenario, save_scenario
from bss_gym.scenario import storage
from bss_gym.scenario.settings import Settings
from bss_gym.scenario.summary import ImportSummary

from ..cities import random_city


@pytest.fixture
def scenario():
    summary = ImportSummary(("trips.csv",), 9, 7, (("no time", 2),), (), ("Ääni",))
    return dataclasses.replace(random_city(0, days=2), summary=summary, credit="By someone")


@pytest.fixture
def path(scenario, tmp_path):
    save_scenario(scenario, tmp_path / "city.bss")
    return tmp_path / "city.bss"


def rewrite(path, name, change):
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    members[name] = change(members[name])
    with zipfile.ZipFile(path, "w") as archive:
        for member, content in members.items():
            archive.writestr(member, content)


def npy(values):
    file = io.BytesIO()
    np.save(file, values)
    return file.getvalue()


def test_a_scenario_comes_back_whole_and_saves_to_the_same_bytes(scenario, path):
    assert load_scenario(path) == load_scenario(str(path)) == scenario
    save_scenario(load_scenario(path), path.with_name("again.bss"))
    assert path.with_name("again.bss").read_bytes() == path.read_bytes()


def test_a_newer_format_asks_for_an_upgrade(path):
    rewrite(path, "scenario.json", lambda text: json.dumps(json.loads(text) | {"version": 2}))
    with pytest.raises(InputError, match=r"version 2.*Upgrade"):
        load_scenario(path)


@pytest.mark.parametrize(
    ("member", "content", "cause"),
    [
        ("stations/docks.npy", npy(np.array([{}], object)), "allow_pickle"),
        ("demand/route_destinations.npy", npy([999]), "route_destinations"),
        ("record/trips.npy", npy([1, 2]), "Recorded trips"),
        ("scenario.json", b"[]", "not a scenario"),
        ("scenario.json", b'{"format": "bss-gym scenario", "version": 1}', "lacks 'stations'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_altered_members_are_refused(path, member, content, cause):
    rewrite(path, member, lambda _: content)
    with pytest.raises(InputError, match=cause):
        load_scenario(path)


def test_damage_is_refused_or_harmless(scenario, path):
    whole, random, refused = path.read_bytes(), np.random.default_rng(0), 0
    for place in random.integers(len(whole), size=300):
        damaged = bytearray(whole[:place] if place % 5 == 0 else whole)
        if place % 5:
            damaged[place] ^= 1 << random.integers(8)
        path.write_bytes(damaged)
        try:
            assert load_scenario(path) == scenario
        except InputError:
            refused += 1
    assert refused > 200


def test_a_failed_save_leaves_the_old_file_and_no_litter(scenario, path, monkeypatch):
    def fail(*arguments, **keywords):
        raise OSError(28, "No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr(np.lib.format, "write_array", fail)
    with pytest.raises(InputError, match="No space left"):
        save_scenario(scenario, path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(("default", "used"), [(None, np.ones(24)), (0.0, 0.5), ((), ("a",))])
def test_a_later_setting_changes_no_digest_or_file_until_it_is_used(default, used, tmp_path, monkeypatch):
    later = dataclasses.make_dataclass(
        "Later",
        [(name, object, default) for name in ("first", "second")],
        bases=(Settings,),
        frozen=True,
        eq=False,
    )
    old = load_scenario("san-francisco")
    new = dataclasses.replace(old, settings=later(**old.settings.contents()))
    for name, scenario in (("old", old), ("new", new), ("used", new.with_settings(first=used))):
        save_scenario(scenario, tmp_path / name)
    assert (new.digest(), (tmp_path / "new").read_bytes()) == (old.digest(), (tmp_path / "old").read_bytes())
    assert (
        len({old.digest(), *(new.with_settings(**{name: used}).digest() for name in ("first", "second"))})
        == 3
    )
    with pytest.raises(InputError, match="holds 'first', which this bss-gym does not know"):
        load_scenario(tmp_path / "used")
    monkeypatch.setitem(storage._PARTS, "settings", later)
    assert load_scenario(tmp_path / "old") == new
    assert np.array_equal(load_scenario(tmp_path / "used").settings.first, used)
