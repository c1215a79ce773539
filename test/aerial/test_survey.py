"""Every vehicle once, with hindsight, against a scripted street."""

import pickle

import numpy as np
import pytest
from support.aerial_flights import overlap
from support.aerial_street import BLUE, EAST, SIZE, WEST, WHITE, Car, Street, steady, timed

from stereo_motion.aerial import TrackResult, VehicleTracker
from stereo_motion.aerial.survey.survey import Survey
from stereo_motion.aerial.survey.telemetry import Telemetry


def surveyed(street, seconds):
    """The findings, and for each car in each frame the id that is visible on it, or 0."""
    tracker, survey = VehicleTracker(), Survey(SIZE, Telemetry(), traffic=True)
    frames = [
        (survey.add(image, tracker.update(image, time)), boxes)
        for time, image, boxes in street.film(seconds)
    ]
    findings, ids = survey.finish(), np.zeros((len(street.cars), len(frames)), int)
    for number, (anchor, boxes) in enumerate(frames):
        for track in findings.vehicles(*anchor):
            overlaps = [overlap(track.box, box) for box in boxes]
            if track.state == "visible" and max(overlaps) > 0.5:
                ids[np.argmax(overlaps), number] = track.id
    return findings, ids


def test_a_queue_that_creeps_is_found_from_its_first_frame_car_by_car():
    cars = [
        Car(steady(40 + 52 * place, 7 + place / 2), lane, paint)
        for place in range(6)
        for lane, paint in ((EAST, WHITE), (WEST, BLUE))
    ]
    findings, ids = surveyed(Street(tuple(cars)), 5.0)
    assert len(findings.passages) == 12 and sorted(ids[:, 0]) == list(range(1, 13))
    assert (ids == ids[:, :1]).all()


def test_a_bus_is_one_vehicle_and_the_car_beside_it_another():
    bus = Car(steady(90, 45), EAST, WHITE, (96, 20), (-36, -18, 0, 18, 36))
    cars = (bus, Car(steady(70, 52), 115, BLUE), Car(steady(330, -50), 95), Car(steady(220, 45)))
    findings, ids = surveyed(Street(cars), 3.0)
    assert len(findings.passages) == 4 and (ids == ids[:, :1]).all() and ids.all()
    lengths = {each.id: each.length for each in findings.passages}
    assert [lengths[key] for key in ids[:, 0]] == pytest.approx([96, 36, 36, 36], abs=6)


def test_a_taxi_whose_paint_has_as_little_blue_as_its_windows_is_found():
    taxi = Car(steady(60, 40), EAST, (20, 195, 225))
    cars = (taxi, Car(steady(330, -50), WEST, WHITE))
    findings, ids = surveyed(Street(cars), 2.0)
    assert len(findings.passages) == 2 and ids.all()


def test_a_path_is_joined_under_a_bridge_and_its_speed_is_smooth():
    findings, (ids,) = surveyed(Street((Car(steady(40, 60)),), bridge=(150, 240)), 5.0)
    (passage,) = findings.passages
    assert ids[0] == ids[-1] == 1 and not ids[24:28].any()
    assert passage.steps.tolist() == list(range(50))
    assert passage.pixel_speeds == pytest.approx(60, abs=4)


def test_an_id_lasts_through_a_wait_that_is_longer_than_a_run_of_steps():
    waits = Car(timed((-1, 20), (2, 170), (19, 170), (23, 370)))
    findings, (ids,) = surveyed(Street((waits,)), 22.0)
    (passage,) = findings.passages
    assert set(ids) == {1} and passage.pixel_speeds[40:170].max() < 1


def test_what_is_kept_grows_only_by_a_few_numbers_a_step():
    street, survey = Street((Car(steady(60, 0)),)), Survey((160, 120), Telemetry(), traffic=True)
    image, sizes = street.image(0)[60:180, :160], []
    for step in range(401):
        survey.add(image, TrackResult(step / 10, (), np.eye(3)))
        if step in (160, 400):
            sizes.append(len(pickle.dumps(survey)))
    assert sizes[1] - sizes[0] < 240 * 200
