"""Two vehicles at nearly one speed, against one that turns; and corners that stick."""

import numpy as np
import pytest

from stereo_motion.aerial.traffic.links import body_links, chained
from stereo_motion.aerial.traffic.rift import faster_side, jump
from stereo_motion.aerial.traffic.trails import STEPS, Trails
from stereo_motion.aerial.traffic.vehicle import Vehicle

AGES = np.arange(STEPS + 1) / 10
GRID = (np.arange(-25, 26, 10) + 1j * np.arange(-18, 19, 7)[:, None]).ravel()


def trails(places, noise=0.15):
    rng, count = np.random.default_rng(0), len(places)
    places = places + rng.normal(0, noise, (*places.shape, 2)) @ [1, 1j]
    zeros, yes = np.zeros(count, int), np.ones(count, bool)
    return Trails(places, places[:, -1], zeros + 0j, zeros + STEPS, zeros, ~yes, yes, AGES)


def straight(speeds):
    return trails(GRID[:, None] - speeds[:, None] * AGES)


def test_two_cars_abreast_whose_speeds_differ_by_a_tenth_are_told_apart():
    corners = straight(np.where(GRID.imag > 0, 66, 60))
    sides = faster_side(corners)
    assert sides.tolist() == (GRID.imag > 0).tolist() and jump(corners, sides) > 1


@pytest.mark.parametrize("rate", [0.01, 0.6, -0.2j])
def test_one_car_that_drives_straight_turns_or_comes_nearer_is_one(rate):
    pivot = 60j / rate
    corners = trails(pivot + (GRID[:, None] - pivot) * np.exp(-1j * rate * AGES))
    assert jump(corners, faster_side(corners)) < 0.3


@pytest.mark.parametrize("spacing", [0, 1, 1j, 1 + 1j])
def test_corners_in_one_place_or_line_are_linked(spacing):
    points = 5 + 5j + spacing * np.arange(6)
    links = body_links(points, np.ones(6), np.zeros((99, 99), np.uint8))
    assert set(chained(links, 6)) == {0}


def test_corners_that_stop_are_left_behind_unless_all_do():
    vehicle, most = Vehicle(straight(np.full(len(GRID), 8))), GRID.real < 10
    assert vehicle.left_behind(straight(np.where(most, 0, 8))).tolist() == most.tolist()
    assert not vehicle.left_behind(straight(np.zeros(len(GRID)))).any()
