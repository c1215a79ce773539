"""An oblique camera behind a car on a long bend between busy verges."""

from dataclasses import replace

import numpy as np
import pytest
from support.ring_road import LENS, car, gimbal, level_pose, render

from stereo_motion.aerial import GroundView, VehicleTracker
from stereo_motion.aerial.image.homography import carry


def behind(time):
    place, velocity = car(time)
    body = level_pose(place - 30 * velocity / abs(velocity), 50, np.angle(velocity))
    return GroundView(LENS, body @ gimbal(np.arctan2(50, 30), 0))


@pytest.mark.parametrize(("placed", "speed"), [(False, 2), (True, 0.7)])
def test_under_a_shelter_the_car_keeps_its_speed_and_its_bend(placed, speed):
    tracker, unseen = VehicleTracker(), []
    for time in np.arange(6, 18, 0.1):
        view = behind(time)
        image, box = render(time, view.pose, shelter=np.arange(13, 15.2, 0.7))
        if time == 6:
            tracker.add_target(box)
        (track,) = tracker.update(image, time, view=view if placed else None).tracks
        if track.state != "visible":
            vehicle = view.locate(track)
            miss = abs(complex(*vehicle.position[:2]) - car(time)[0])
            unseen.append((miss, np.linalg.norm(vehicle.velocity)))
    misses, speeds = np.transpose(unseen)
    assert len(unseen) >= 30 and misses[:30].max() < 6
    assert speeds[:30] == pytest.approx(8.8, abs=speed)
    assert (
        track.state == "visible"
        and (np.abs(track.centre - box[:2] - box[2:] / 2) < box[2:] / 2).all()
    )


def test_views_give_the_grounds_motion_only_where_the_images_give_none():
    tracker, views = VehicleTracker(), [behind(time) for time in (0, 0.1, 2.0)]
    images = [render(0, view.pose)[0] for view in views]
    tracker.update(images[0], 0.0, view=views[0])
    middle = 320 + 240j
    true, wrong = (carry(view.motion_since(views[0]), middle) for view in views[1:])
    found = tracker.update(images[1], 0.1, view=views[2]).background
    assert abs(carry(found, middle) - true) < 1 < 50 < abs(wrong - true)

    blur = np.full_like(images[0], 90)
    tracker.update(blur, 0.2, view=views[0])
    found = tracker.update(blur, 0.3, view=views[1]).background
    assert carry(found, middle) == pytest.approx(true)
    assert tracker.update(blur, 0.4, view=replace(views[1], ground_height=60)).background is None
