"""The built-in stereo scenes. Change one with `dataclasses.replace`."""

from typing import Any

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import se3
from stereo_motion.simulate.props import fence, walker, walking
from stereo_motion.simulate.scene import Box, Scene, steady

_ROAD = 1.5  # m below the camera
_CAR = (1.8, 1.5, 4.2)


def _on_road(
    size: tuple[float, float, float],
    x: float,
    z: float,
    velocity: tuple[float, float, float] = (0, 0, 0),
    **surface: Any,
) -> Box:
    return Box(size, steady((x, _ROAD - size[1] / 2, z), velocity), **surface)


def street(seed: int = 0) -> Scene:
    """A car changes lane between houses and parked cars; a van leads, others come and cross."""
    rng = np.random.default_rng(seed)

    def driving(t: float) -> Array:
        heading = np.arctan2(1.1 * 0.7 * np.sin(0.7 * t), 5)
        turn = np.array([0.004 * np.sin(5 * t), -heading, 0.003 * np.sin(3 * t)])
        position = np.array([1.1 * (np.cos(0.7 * t) - 1), 0, 5 * t])
        return se3.rigid(se3.rotation_matrix(turn), position)

    fixed = [
        Box((60, 1, 240), steady((0, _ROAD + 0.5, 100)), texel=0.015, grey=85, contrast=20),
        _on_road((60, 16, 5), 0, 110, texel=0.12, grey=150, contrast=25),
    ]
    for side in (-1, 1):
        for z in range(6, 100, 13):
            house = (8, rng.uniform(6, 12), rng.uniform(9, 12))
            x = side * rng.uniform(13, 14.5) - 1
            fixed.append(_on_road(house, x, z, texel=0.04, grey=rng.uniform(130, 190), contrast=30))
    fixed += [_on_road(_CAR, 6.2, z + rng.uniform(-2, 2)) for z in (13, 22, 38, 47)]
    moving = [
        _on_road((2, 2.2, 5), 2.6, 11, (0, 0, 6), grey=160),
        _on_road(_CAR, -5.5, 33, (0, 0, -4), grey=110),
        _on_road((1.8, 1.7, 0.6), -7.5, 36, (0.8, 0, 0), texel=0.012),
    ]
    return Scene(driving, fixed, moving, size=(768, 384), baseline=0.5, frames=60, seed=seed)


def room(seed: int = 0) -> Scene:
    """A hand-held camera walks through a room in which one box slides and another tumbles."""

    def walking(t: float) -> Array:
        turn = np.array([0.04 * np.sin(1.7 * t), 0.15 * np.sin(0.8 * t), 0.03 * np.sin(1.1 * t)])
        position = np.array([0.3 * np.sin(0.9 * t), 0.04 * np.sin(4 * t), 0.5 * t])
        return se3.rigid(se3.rotation_matrix(turn), position)

    fixed = [
        Box((7, 3, 10), steady((0, -0.2, 2.5)), texel=0.009),
        Box((1, 1.8, 0.8), steady((-2.4, 0.4, 4.5)), texel=0.005, grey=100),
        Box((1.4, 0.8, 1), steady((2.3, 0.9, 5)), texel=0.005, grey=150),
    ]
    moving = [
        Box((0.7, 0.9, 0.7), steady((-1.2, 0.85, 3), (0.35, 0, 0.5)), texel=0.004, grey=155),
        Box((0.6, 0.6, 0.6), steady((1, -0.4, 2.6), (-0.3, 0, 0.45), (0.2, 0.5, 0)), texel=0.004),
    ]
    return Scene(walking, fixed, moving, (640, 400), baseline=0.15, frames=80, rate=20, seed=seed)


def yard(seed: int = 0) -> Scene:
    """A robot rolls past a picket fence; a person crosses, and two come towards it side by side."""
    rng, ground = np.random.default_rng(seed), 0.9

    def rolling(t: float) -> Array:
        turn = np.array([0.003 * np.sin(9 * t), 0.1 * np.sin(0.8 * t), 0])
        return se3.rigid(se3.rotation_matrix(turn), np.array([0.1 * np.sin(0.8 * t), 0, 0.5 * t]))

    fixed = [
        Box((14, 7, 20), steady((0, ground - 3.5, 4)), texel=0.02, grey=135, contrast=24),
        *fence((-3.4, ground, 3.5), (-1.4, ground, 6.5), pitch=rng.uniform(0.11, 0.14)),
    ]
    pace = rng.uniform(1.0, 1.3)
    moving = [
        walker(walking((-1.2, ground, 3.4), (pace, 0, 0.2)), grey=50),
        walker(walking((0.5, ground, 8), (0, 0, -pace)), grey=75),
        walker(walking((1.25, ground, 8.1), (0, 0, -pace)), grey=190),
    ]
    return Scene(rolling, fixed, moving, (640, 400), baseline=0.12, frames=45, rate=15, seed=seed)
