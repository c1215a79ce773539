"""Regular structure stands still, however well its points match one period along."""

import numpy as np
import pytest
from support.rendered import errors, run

from stereo_motion.simulate import Box, Scene, steady
from stereo_motion.simulate.props import fence
from stereo_motion.stereo import FeatureTracker
from stereo_motion.stereo.objects import shadows
from stereo_motion.stereo.tracking.rivals import Rivals

GROUND = 0.9
ROOM = Box((12, 6, 16), steady((0, GROUND - 3, 2)), texel=0.02, contrast=24)
RUNGS = [
    Box((0.5, 0.025, 0.025), steady((x, GROUND - 0.09 * step, 2.2)), grey=220, contrast=0)
    for x in (-1.1, 0.9)
    for step in range(20)
]
PATTERNS = {
    "fence": fence((-2.6, GROUND, 2.2), (0.6, GROUND, 3), pitch=0.11),
    "rungs": RUNGS,
}


def passing(pattern, frames=14):
    path = steady(velocity=(-0.6, 0.1, 0.3), spin=(0, -0.25, 0))
    return Scene(path, [ROOM, *pattern], (), (480, 320), baseline=0.14, frames=frames)


@pytest.mark.parametrize("name", PATTERNS)
def test_a_pattern_is_no_object_though_it_would_be_without_its_rivals(name, monkeypatch):
    scene = passing(PATTERNS[name])
    frames = list(scene)
    results = run(scene.camera, frames)
    assert not any(result.objects for result in results)
    assert errors(results, frames)[0] < 0.01
    monkeypatch.setattr(Rivals, "challenge", lambda *_: None)
    monkeypatch.setattr(shadows, "flush", lambda *_: False)
    assert any(result.objects for result in run(scene.camera, frames)), "it must be a temptation"


def test_points_that_are_matched_one_period_along_are_contested_and_repaired():
    """A wall at a disparity of 30 px has a tiled patch, whose first matches are a tile short."""
    rng, period, shift, patch = np.random.default_rng(0), 12, 5, np.s_[120:200, 200:392]
    wall = rng.uniform(40, 220, (107, 214)).repeat(3, axis=0).repeat(3, axis=1)[:320]
    wall[patch] = 0.75 * np.tile(wall[:80, :period], 16) + 0.25 * wall[patch]
    wall, tracker = wall.astype(np.uint8), FeatureTracker(passing([]).camera)
    misleading = wall.copy()
    misleading[patch] = np.roll(wall[patch], period, axis=1)

    def tiled(number):
        start, behind = shift * number, wall if number else misleading
        pair = wall[:, start : start + 480], behind[:, start + 30 : start + 510]
        points = tracker.update(*pair, number / 10).points
        return points[(np.abs(points["v"] - 160) < 30) & (np.abs(points["u"] + start - 300) < 65)]

    first, second, third = map(tiled, range(3))
    false = second[np.isin(second["id"], first["id"]) & (second["seen"] > 0)]
    assert len(false) >= 5
    assert false["disparity"] == pytest.approx(30 - period, abs=0.75)
    assert false["contested"].all()
    assert not np.isin(third["id"], false["id"]).any()
    assert (np.abs(third["disparity"] - 30) < 0.1).sum() >= len(false)
