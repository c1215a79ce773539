"""An oblique camera behind a car on a long bend between busy verges."""

import numpy as np
import pytest
from support.ring_road import LENS, car, gimbal, level_pose, render

from stereo_motion.aerial import GroundView, VehicleTracker


def behind(time):
    place, velocity = car(time)
    body = level_pose(place - 30 * velocity / abs(velocity), 50, np.angle(velocity))
    return GroundView(LENS, body @ gimbal(np.arctan2(50, 30), 0))


def test_under_a_shelter_that_hides_the_road_too_the_car_keeps_its_speed_and_its_bend():
    tracker, unseen = VehicleTracker(), []
    for time in np.arange(6, 18, 0.1):
        view = behind(time)
        image, box = render(time, view.pose, shelter=np.arange(13, 15.2, 0.7))
        if time == 6:
            tracker.add_target(box)
        (track,) = tracker.update(image, time).tracks
        if track.state != "visible":
            vehicle = view.locate(track)
            miss = abs(complex(*vehicle.position[:2]) - car(time)[0])
            unseen.append((miss, np.linalg.norm(vehicle.velocity)))
    misses, speeds = np.transpose(unseen)
    assert len(unseen) >= 30 and misses[:30].max() < 6
    assert speeds[:30] == pytest.approx(8.8, abs=2)
    assert (
        track.state == "visible"
        and (np.abs(track.centre - box[:2] - box[2:] / 2) < box[2:] / 2).all()
    )


def test_the_fallback_stands_in_only_where_the_images_give_no_motion_and_it_is_sound():
    images = [render(time, behind(time).pose)[0] for time in (0, 0.1)]
    tracker, swing = VehicleTracker(), np.array([[1, 0, 90], [0, 1, 0], [0, 0, 1.0]])
    tracker.update(images[0], 0.0)
    assert abs(tracker.update(images[1], 0.1, fallback=swing).background[0, 2]) < 30
    blur = np.full_like(images[0], 90)
    tracker.update(blur, 0.2)
    assert tracker.update(blur, 0.3, fallback=swing).background == pytest.approx(swing)
    assert tracker.update(blur, 0.4, fallback=np.zeros((3, 3))).background is None
