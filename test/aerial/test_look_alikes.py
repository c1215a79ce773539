"""One target among cars that look like it: saying `lost` is better than following a stranger."""

import numpy as np
import pytest
from support.aerial_flights import overlap
from support.aerial_street import BLUE, WEST, WHITE, Car, Street, steady, timed

from stereo_motion.aerial import VehicleTracker, VehicleTrackerConfig


def followed(street, seconds, **settings):
    """For each frame, the car that is called visible: None if none is, -1 if it is no car."""
    tracker, cars = VehicleTracker(VehicleTrackerConfig(**settings)), []
    tracker.add_target(street.boxes(0)[0])
    for time, image, boxes in street.film(seconds):
        (track,) = tracker.update(image, time).tracks
        overlaps = [overlap(track.box, box) for box in boxes]
        car = int(np.argmax(overlaps)) if max(overlaps) > 0.3 else -1
        cars.append(car if track.state == "visible" else None)
    return cars, track


def test_twins_that_follow_or_come_back_are_not_the_car_that_left():
    twins = (Car(steady(230, 60)), Car(steady(-130, 60)), Car(steady(680, -60), WEST))
    cars, track = followed(Street((Car(steady(330, 60)), *twins)), 7.5, lost_after=2.0)
    assert set(cars[:10]) == {0} and set(cars[16:]) == {None} and track.state == "lost"


def test_where_nothing_else_drives_a_lost_car_that_comes_back_is_taken():
    street = Street((Car(timed((-1, 270), (3, 510), (8, 210))),))
    cars, _ = followed(street, 6.8, lost_after=2.0)
    assert set(cars[20:40]) == {None} and set(cars[-5:]) == {0}


def test_a_twin_beyond_reach_is_refused_even_if_it_is_the_first():
    street = Street((Car(steady(360, 60)), Car(steady(-110, 60))))
    cars, _ = followed(street, 4.5, lost_after=0.3)
    assert set(cars) == {0, None}


def test_the_twin_behind_it_comes_back_into_view_first_and_is_passed_over():
    # Both speed up unseen, so the twin is nearer to the prediction than its gap suggests.
    drive = timed((-1, 240), (2, 420), (9, 920))
    camera = timed((-1, 0), (3.6, 0), (5.6, 400), (9, 640))
    cars, _ = followed(Street((Car(drive), Car(lambda time: drive(time) - 80)), camera), 6.8)
    assert set(cars) == {0, None} and cars[35] is None and set(cars[-5:]) == {0}


def test_a_recovery_is_undone_when_the_real_car_turns_up():
    # It waits under the bridge, and a similar one that stood there drives out in its place.
    real = Car(timed((-1, 30), (2.2, 190), (3.4, 190), (8, 420)))
    similar = Car(timed((-1, 200), (2.4, 200), (8, 480)), windows=(7, -2))
    cars, _ = followed(Street((real, similar), bridge=(150, 235)), 6.6)
    assert 1 in cars and set(cars[-8:]) == {0}


@pytest.mark.parametrize("paint", [WHITE, BLUE])
def test_the_box_does_not_grow_over_the_neighbour_at_a_light(paint):
    waits = Car(timed((-1, 200), (3, 200), (8, 400)), paint=paint)
    arrives = Car(timed((-1, 100), (1.2, 205), (9, 205)), 121, paint)
    street, tracker = Street((waits, arrives)), VehicleTracker()
    tracker.add_target(street.boxes(0)[0])
    for time, image, boxes in street.film(5.0):
        (track,) = tracker.update(image, time).tracks
        assert track.state == "visible" and overlap(track.box, boxes[0]) > 0.65
