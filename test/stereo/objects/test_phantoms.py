"""Things whose points seem to move while the picture stands still."""

import numpy as np
import pytest
from support.people import GROUND, ROOM
from support.rendered import errors, run

from stereo_motion.simulate import Box, Scene, steady
from stereo_motion.simulate.props import fence
from stereo_motion.stereo.objects import proof


def plain(size, place, grey, turned=(0, 0, 0)):
    return Box(size, steady(place, turned=turned), grey=grey, contrast=0)


def blind():
    slats = [plain((1.2, 0.025, 0.01), (-0.5, 0.5 - 0.05 * n, 2.2), 225) for n in range(20)]
    return slats + [plain((0.015, 1, 0.01), (x, 0, 2.18), 60) for x in (-0.9, -0.5, -0.1)]


def bins():
    shelves = [plain((1.6, 0.05, 0.02), (-0.6, 0.5 - 0.14 * n, 2.2), 40) for n in range(7)]
    dividers = [plain((0.035, 0.9, 0.02), (0.11 * n - 1.4, 0.08, 2.2), 40) for n in range(15)]
    return [plain((1.6, 0.9, 0.02), (-0.6, 0.08, 2.22), 215), *shelves, *dividers]


def lamps():
    places = [(0.11 * n - 1.2, -0.8, z) for n in range(12) for z in (2, 2.5)]
    return [plain((0.05, 0.02, 0.25), place, 255) for place in places]


def cylinder():
    """Twenty flat sides in one grey, whose outline makes corners with the bars behind it."""
    angles = np.linspace(0, np.pi, 10, endpoint=False)
    sides = [plain((0.6, 1.6, 0.095), (-0.4, GROUND - 0.8, 1.5), 230, (0, a, 0)) for a in angles]
    bars = [plain((2.4, 0.06, 0.02), (-0.9, GROUND - 0.13 * n, 2.2), 30) for n in range(14)]
    return sides + bars


def bush():
    """Two layers of twigs, whose crossings slide as the camera passes."""
    rng = np.random.default_rng(0)
    return [
        plain((0.02, 0.9, 0.015), (x, 0.45, z), grey, (0, 0, lean + rng.normal(0, 0.1)))
        for z, lean, grey in ((2, 0.2, 230), (2.4, 1.2, 20))
        for x in np.arange(-1, 0.2, 0.08) + rng.normal(0, 0.015, 15)
    ]


def rungs():
    return [
        plain((0.5, 0.025, 0.025), (x, GROUND - 0.09 * step, 2.2), 220)
        for x in (-1.1, 0.9)
        for step in range(20)
    ]


def pickets():
    return fence((-2.6, GROUND, 2.2), (0.6, GROUND, 3), pitch=0.11)


@pytest.mark.parametrize("thing", [blind, bins, lamps, cylinder, bush, rungs, pickets])
def test_it_is_no_object_though_its_points_alone_would_make_it_one(thing, monkeypatch):
    path = steady(velocity=(-0.6, 0.1, 0.3), spin=(0, -0.25, 0))
    scene = Scene(path, [ROOM, *thing()], (), (480, 320), baseline=0.14, frames=10)
    frames = list(scene)
    results = run(scene.camera, frames)
    assert not any(result.objects for result in results)
    assert errors(results, frames)[0] < 0.015
    monkeypatch.setattr(proof, "lead", lambda *_: 1.0)
    assert any(result.objects for result in run(scene.camera, frames)), "it must be a temptation"


def test_a_shadow_that_crosses_a_bare_floor_is_no_object(monkeypatch):
    floor = plain((40, 0.1, 40), (0, GROUND + 0.05, 10), 150)
    crates = [
        Box((1, 1, 1), steady((x, GROUND - 0.5, z)), texel=0.02)
        for x, z in ((-2.5, 6), (0, 8), (2, 5))
    ]
    blots = np.random.default_rng(0).uniform((-0.4, 0, -0.4), (0.4, 0, 0.4), (14, 3))
    shadow = [
        Box((0.12, 0.002, 0.12), steady(start, (0.6, 0, -0.4)), grey=40, contrast=0)
        for start in blots + np.array([-0.6, GROUND - 0.001, 3.4])
    ]
    scene = Scene(steady(), [floor, *crates], shadow, (480, 320), baseline=0.14, frames=16)
    frames = list(scene)
    assert not any(result.objects for result in run(scene.camera, frames))
    monkeypatch.setattr(proof, "_has_thickness", lambda *_: True)
    assert any(result.objects for result in run(scene.camera, frames)), "it must be a temptation"
