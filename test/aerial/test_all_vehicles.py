"""Every vehicle that drives, and nothing else, against a scripted street."""

from collections import defaultdict

import numpy as np
import pytest
from support.aerial_flights import overlap
from support.aerial_street import BLUE, KERB, WEST, WHITE, Car, Street, steady, timed

from stereo_motion.aerial import VehicleTracker, VehicleTrackerConfig


def watch(street, seconds, rate=10):
    """For each car, its visible tracks by time; and under None those that are on no car."""
    tracker, found = VehicleTracker(VehicleTrackerConfig(all_vehicles=True)), defaultdict(list)
    for time, image, boxes in street.film(seconds, rate):
        for track in tracker.update(image, time).vehicles:
            overlaps = [overlap(track.box, box) for box in boxes]
            if track.state == "visible":
                found[int(np.argmax(overlaps)) if max(overlaps) > 0.3 else None].append(
                    (time, track)
                )
    return found


def ids(sightings):
    return {track.id for _, track in sightings}


@pytest.mark.parametrize("rate", [10, 30])
def test_driving_cars_are_reported_and_parked_cars_roofs_and_lamps_are_not(rate):
    cars = (Car(steady(200, 60)), Car(steady(130, 60), paint=WHITE))
    cars += (Car(steady(380, -50), WEST, BLUE), Car(steady(300, 0), KERB))
    raised = ((330, 50, 44, 0.08), (420, 200, 40, 0.06), (300, 80, 11, 0.25))
    found = watch(Street(cars, steady(0, 50), raised=raised), 3.0, rate)
    assert set(found) == {0, 1, 2}
    assert sorted(key for car in found for key in ids(found[car])) == [1, 2, 3]
    for car, speed in enumerate((60, 60, -50)):
        assert len(found[car]) > 2.3 * rate
        assert found[car][-1][1].velocity == pytest.approx([speed, 0], abs=3)
        assert found[car][-1][1].box[2:] == pytest.approx([36, 16], abs=4)


def test_ids_last_through_a_wait_in_a_queue_and_a_bridge():
    first = Car(timed((-1, 50), (1.5, 200), (6, 200), (10, 440)))
    second = Car(timed((-1, -30), (2, 150), (6.7, 150), (11, 400)))
    found = watch(Street((first, second), bridge=(260, 315)), 10.4)
    assert set(found) == {0, 1} and len(ids(found[0])) == len(ids(found[1])) == 1
    assert ids(found[0]) != ids(found[1])
    for car in (0, 1):
        waiting = [track for time, track in found[car] if 3 <= time < 5]
        assert len(waiting) == 20 and max(track.speed for track in waiting) < 2
        assert found[car][-1][1].centre[0] > 340


def test_a_car_that_overtakes_close_by_is_a_vehicle_of_its_own():
    cars = (Car(steady(60, 40)), Car(steady(45, 56), 119, WHITE))
    found = watch(Street(cars), 4.0)
    assert None not in found and len(found[0]) > 20 and len(found[1]) > 20
    assert not ids(found[0][-20:]) & ids(found[1][-20:])


def test_a_target_is_not_listed_twice_and_no_id_is_shared():
    street = Street((Car(steady(200, 50)), Car(steady(100, 50), paint=BLUE)))
    tracker = VehicleTracker(VehicleTrackerConfig(all_vehicles=True))
    tracker.add_target(street.boxes(0)[0])
    *_, result = (tracker.update(image, time) for time, image, _ in street.film(1.2))
    (target,), (other,) = result.tracks, result.vehicles
    assert (target.id, other.id, tracker.add_target(other.box)) == (1, 2, 3)
    assert overlap(other.box, street.boxes(1.1)[1]) > 0.7


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("fault", ["dark", "pause"])
def test_vehicles_are_found_again_after_the_images_fail(fault):
    street = Street((Car(steady(60, 50)),))
    tracker = VehicleTracker(VehicleTrackerConfig(all_vehicles=True))
    for time, image, boxes in street.film(4.0):
        failing = 1.2 <= time < 2.6
        if not (failing and fault == "pause"):
            tracks = tracker.update(image * (not failing), time).vehicles
            seen = [overlap(each.box, boxes[0]) for each in tracks if each.state == "visible"]
            assert min(seen, default=1) > 0.5 and not (failing and seen)
    assert len(seen) == 1


def test_cars_that_set_off_abreast_get_a_box_each_while_they_still_touch():
    cars = (Car(steady(60, 50)), Car(steady(52, 55), 121, WHITE))
    found = watch(Street(cars), 1.2)
    for car, speed in enumerate((50, 55)):
        time, track = found[car][-1]
        assert time == 1.1 and track.speed == pytest.approx(speed, abs=1.5)
        assert track.box[2:] == pytest.approx([36, 16], abs=6)
