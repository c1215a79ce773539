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
    slats = [plain((1.6, 0.025, 0.01), (-0.4, 0.7 - 0.05 * n, 2.2), 225) for n in range(34)]
    cords = [plain((0.015, 1.7, 0.01), (x, -0.1, 2.18), 60) for x in (-1, -0.6, -0.2, 0.2)]
    return slats + cords


def bins():
    return [
        plain((0.08, 0.07, 0.15), (-1.4 + 0.11 * column, 0.5 - 0.14 * row, 2.2), 215)
        for column in range(16)
        for row in range(7)
    ]


def lamps():
    return [
        plain((0.5, 0.03, 0.04), (x, -1.2, 2.6 + 0.09 * n), 255)
        for x in (-1.2, -0.4, 0.4)
        for n in range(14)
    ]


def cylinder():
    """Forty flat sides in one grey, whose outline slides over what is behind it."""
    angles = np.linspace(0, np.pi, 20, endpoint=False)
    return [plain((0.6, 1.2, 0.047), (-0.5, GROUND - 0.6, 2), 230, (0, a, 0)) for a in angles]


def bush():
    rng = np.random.default_rng(0)
    places, turns = rng.normal((-0.5, 0.3, 2.4), 0.25, (150, 3)), rng.normal(0, 1, (150, 3))
    return [plain((0.3, 0.015, 0.015), p, 230, t) for p, t in zip(places, turns, strict=True)]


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
    scene = Scene(path, [ROOM, *thing()], (), (480, 320), baseline=0.14, frames=14)
    frames = list(scene)
    results = run(scene.camera, frames)
    assert not any(result.objects for result in results)
    assert errors(results, frames)[0] < 0.015
    monkeypatch.setattr(proof, "lead", lambda *_: 1.0)
    assert any(result.objects for result in run(scene.camera, frames)), "it must be a temptation"
