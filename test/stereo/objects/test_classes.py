"""A detector's boxes name the objects, and start those of listed classes that never move."""

import functools
from itertools import product

import numpy as np
import pytest
from support.people import GROUND, meeting_scene

from stereo_motion.errors import InputError
from stereo_motion.geometry import Lens, StereoRig, se3
from stereo_motion.geometry.rectify import Rectifier
from stereo_motion.simulate import steady
from stereo_motion.simulate.props import walker, walking
from stereo_motion.stereo import Detection2D, StereoConfig, StereoMotion

RATE = 10
WALKER, BYSTANDER = 0, 1


@functools.cache
def hall():
    people = [walker(walking((-2, GROUND, 4.5), (0.8, 0, 0))), walker(steady((1.2, GROUND, 3.6)))]
    scene = meeting_scene(people, 30, RATE, steady(velocity=(0, 0, 0.1)))
    return scene.camera, list(scene)


def box_of(frame, who, label="person"):
    true = frame.objects[who]
    corners = np.array(list(product((-0.5, 0.5), repeat=3))) * true.size
    pixels = hall()[0].project(se3.apply(se3.invert(frame.pose) @ true.pose, corners))[:, :2]
    return Detection2D(label, 0.9, *pixels.min(axis=0), *np.ptp(pixels, axis=0))


def run(detector, every=1, late=0, listed=""):
    camera, frames = hall()
    estimator, results = StereoMotion(camera, StereoConfig(standing_classes=listed)), []
    for number, frame in enumerate(frames):
        if detector and number >= late and (number - late) % every == 0:
            shown = frames[number - late]
            estimator.add_detections(shown.stamp, detector(number - late, shown))
        results.append(estimator.update(frame.left, frame.right, frame.stamp))
    return results


def both(_, frame):
    return [box_of(frame, WALKER), box_of(frame, BYSTANDER)]


def states(results):
    return [[(o.id, o.state, o.pose.tolist()) for o in result.objects] for result in results]


def test_boxes_at_2_hz_and_half_a_second_late_name_the_walker_and_start_nothing_unlisted():
    results = run(both, every=5, late=5)
    assert all([(o.id, o.label) for o in r.objects] == [(1, "person")] for r in results[20:])


def test_the_class_is_that_of_most_boxes():
    results = run(lambda n, frame: [box_of(frame, WALKER, "dog" if n % 4 == 3 else "person")])
    assert {each.label for result in results[8:] for each in result.objects} == {"person"}


@pytest.mark.parametrize(("every", "late"), [(1, 0), (5, 5)])
def test_someone_who_never_moves_is_an_object_if_their_class_is_listed(every, late):
    results, true = run(both, every, late, "cat, Person"), hall()[1][-1].objects[BYSTANDER]
    assert len({each.id for result in results for each in result.objects}) == 2
    for result in results[18 if late else 4 :]:
        (found,) = (each for each in result.objects if each.standing)
        assert (found.state, found.label) == ("tracked", "person")
        assert np.linalg.norm((found.pose - true.pose)[:3, 3]) < 0.35  # its near side is seen
        assert found.size[1] == pytest.approx(1.75, abs=0.25)
        assert (found.velocity**2 < 9 * found.twist_covariance.diagonal()[:3]).all()
    assert np.linalg.norm(found.velocity) < 0.1


def test_false_and_flickering_boxes_move_nothing():
    def unsound(number, frame):
        on_the_wall = Detection2D("person", 0.99, 260, 60, 40, 110)
        outside = Detection2D("person", 0.99, 1e9, -1e9, 5, 5)
        return [on_the_wall, outside] + [box_of(frame, BYSTANDER)] * (number % 12 == 11)

    results, without = run(unsound, listed="person"), run(None)
    assert {(o.id, o.label) for result in results for o in result.objects} == {(1, "")}
    assert states(results)[:12] == states(without)[:12]
    assert np.abs(results[-1].pose - without[-1].pose).max() < 0.002


def test_a_box_in_a_distorted_image_is_found_in_the_rectified_one():
    lens = Lens((640, 480), 400, 400, 320, 240, distortion=(-0.25, 0.06, 0, 0))
    rectifier = Rectifier(StereoRig(lens, lens, se3.rigid(np.eye(3), np.array([-0.1, 0, 0]))))
    image = np.zeros((480, 640), np.uint8)
    image[100:300, 480:560] = 255
    rows, columns = (rectifier.one(image, 0) > 127).nonzero()
    shown = columns.min(), rows.min(), columns.max(), rows.max()
    assert rectifier.rectangle((480, 100, 560, 300)) == pytest.approx(shown, abs=3)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (("", 0.5, 0, 0, 1, 1), "class"),
        (("cat", 87, 0, 0, 1, 1), "from 0 to 1"),
        (("cat", 0.5, np.nan, 0, 1, 1), "finite"),
        (("cat", 0.5, 0, 0, -4, 1), "-4 by 1 px"),
    ],
)
def test_a_box_that_makes_no_sense_is_refused(values, words):
    with pytest.raises(InputError, match=words):
        Detection2D(*values)
