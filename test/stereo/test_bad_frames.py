"""Frames and stamps that must not be believed: each is named, and the path stays true."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from support.rendered import errors, hall, run
from support.rig_faults import codes

from stereo_motion.simulate import Box, Scene, steady
from stereo_motion.stereo import StereoConfig, StereoMotion
from stereo_motion.stereo.tracking.pace import Pace

SMALL = {"size": (320, 216)}
DRIVE = replace(hall(steady((0, 0, -6), (0.2, 0, 4), (0, 0.05, 0)), frames=16), **SMALL)
CRAWL = replace(hall(steady((0, 0, 0), (0.3, 0, 0.6), (0, 0.1, 0)), frames=14), **SMALL)
CAMERA = DRIVE.camera


@pytest.fixture(scope="module")
def drive():
    return list(DRIVE)


@pytest.fixture(scope="module")
def crawl():
    return list(CRAWL)


def showing(frames, numbers, sides=("left", "right")):
    """The frames with the images of these numbers."""
    return [
        replace(frame, **{side: getattr(frames[number], side) for side in sides})
        for frame, number in zip(frames, numbers, strict=True)
    ]


def states(results):
    return [result.state for result in results]


@pytest.mark.parametrize("noise", [0, 2])
def test_one_camera_on_both_topics_makes_up_no_motion(drive, noise):
    rng = np.random.default_rng(0)

    def twins(number, left, right):
        return left, cv2.add(left, rng.integers(0, noise + 1, left.shape, "u1"))

    results = run(CAMERA, drive[:5], twins)
    assert all(set(result.warnings) == {"no_depth"} for result in results)
    np.testing.assert_array_equal(results[-1].pose, np.eye(4))
    assert results[-1].state == "lost"


def test_ground_that_is_too_far_for_the_baseline_is_named():
    ground = Box((400, 400, 1), steady((0, 0, 100)), texel=0.4)
    scene = Scene(steady(velocity=(5, 0, 0)), [ground], (), (320, 216), 0.1, frames=3)
    assert all("too far" in r.warnings["no_depth"] for r in run(scene.camera, list(scene)))


@pytest.mark.parametrize("sides", [("left", "right"), ("left",), ("right",)])
def test_a_frozen_driver_is_not_taken_for_a_stop(drive, sides):
    frames = showing(drive, [4 if 4 < n < 13 else n for n in range(16)], sides)
    results = run(CAMERA, frames)
    assert codes(results) == {"frozen"}
    for result in results[5:13]:
        assert f"the {' and '.join(sides)} images repeat" in result.warnings["frozen"]
        assert result.twist[2] == pytest.approx(4, abs=0.1)
    assert errors(results, drive)[0] < 0.02
    assert results[-1].state == "tracking"


@pytest.mark.parametrize("name", ["drive", "crawl"])
def test_repeated_pairs_cost_nothing(request, name):
    frames = request.getfixturevalue(name)[:14]
    results = run(CAMERA, showing(frames, [n - (n % 4 == 3) for n in range(14)]))
    assert codes(results) == {"frozen"}
    assert errors(results[::2], frames[::2])[0] < 0.01
    for result, frame in zip(results[4:], frames[4:], strict=True):
        assert result.twist == pytest.approx(frame.twist, abs=0.08)


def test_one_side_that_freezes_at_a_crawl_is_named_at_once(crawl):
    results = run(CAMERA, showing(crawl[:5], [0, 1, 2, 2, 2], ["right"]))
    assert all("the right images" in result.warnings["frozen"] for result in results[3:])


def test_a_real_camera_that_freezes_at_rest_is_known_by_its_noise():
    frames = list(replace(DRIVE, camera_path=steady(), frames=7, noise=2))
    results = run(CAMERA, showing(frames, [0, 1, 2, 3, 4, 4, 4]))
    assert [set(result.warnings) for result in results[4:]] == [set(), {"frozen"}, {"frozen"}]


def test_a_noiseless_camera_may_rest_stop_dead_and_go_on():
    numbers = [0, 0, 0, 1, 2, 3, 3, 3, 3, 4, 5]
    views = list(replace(CRAWL, noise=0, frames=6))
    frames = [replace(views[number], stamp=n / 10) for n, number in enumerate(numbers)]
    results = run(CAMERA, frames)
    assert not codes(results)
    assert set(states(results[1:])) == {"tracking"}
    assert np.abs([results[n].twist for n in (1, 2, 6, 7, 8)]).max() < 0.02
    assert errors(results, frames)[0] < 0.02


@pytest.mark.parametrize("name", ["drive", "crawl"])
def test_stamps_that_are_held_up_lose_no_travel(request, name):
    frames = request.getfixturevalue(name)
    late = [replace(f, stamp=f.stamp + 0.09 * (n in (5, 10))) for n, f in enumerate(frames)]
    results = run(CAMERA, late)
    assert codes(results) == {"bad_stamps"}
    assert [result.stamp for result in results] == [frame.stamp for frame in late]
    assert errors(results, frames)[0] < 0.01
    for result, frame in zip(results[1:], frames[1:], strict=True):
        assert result.twist == pytest.approx(frame.twist, abs=0.08)


def test_dropped_frames_are_no_bad_stamps(drive):
    frames = [drive[n] for n in (0, 1, 2, 3, 4, 6, 7, 10, 11, 12)]
    results = run(CAMERA, frames)
    assert not codes(results)
    assert errors(results, frames)[0] < 0.005


@pytest.mark.parametrize("sides", [(0, 1), (0,), (1,)])
def test_a_broken_frame_is_left_out(drive, sides):
    def torn(number, *pair):
        rolled = [number in (4, 9) and side in sides for side in (0, 1)]
        return [np.roll(i, 108 * each, axis=0) for i, each in zip(pair, rolled, strict=True)]

    results = run(CAMERA, drive[:12], torn)
    assert codes(results) == {"bad_frames"}
    assert [n for n, state in enumerate(states(results)) if state == "lost"] == [4, 9]
    assert errors(results, drive[:12])[0] < 0.005


@pytest.mark.parametrize(("side", "level"), [("left", 255), ("right", 255), ("right", 8)])
def test_a_blind_camera_is_named(drive, side, level):
    rng = np.random.default_rng(0)

    def blank():
        return rng.normal(level, 2, drive[0].left.shape).clip(0, 255).astype(np.uint8)

    frames = [replace(f, **{side: blank()}) if n in (3, 4) else f for n, f in enumerate(drive[:7])]
    results = run(CAMERA, frames)
    assert codes(results) == {"camera_blind"}
    assert all(f"the {side} camera" in r.warnings["camera_blind"] for r in results[3:5])
    assert errors(results, frames)[0] < 0.005


@pytest.mark.parametrize("jump", [(0.5, 0, 0.5), (0, 0, -0.7), (-2, 0, -4)])
def test_tracking_starts_anew_after_a_teleport(crawl, jump):
    elsewhere = replace(CRAWL, camera_path=steady(jump, (0.3, 0, 0.6), (0, 0.1, 0)))
    results = run(CAMERA, crawl[:5] + [elsewhere.frame(n) for n in range(5, 10)])
    assert states(results[4:7]) == ["tracking", "lost", "tracking"]
    assert errors(results, crawl[:10])[0] < 0.02
    assert results[5].pose_covariance[0, 0] > 0.7**2
    assert not codes(results)
    assert not any(result.objects for result in results)


@pytest.mark.parametrize("away", [0.25, 0.7, 4])
def test_a_first_pair_from_before_a_reset_is_forgotten(crawl, away):
    old = replace(CRAWL, camera_path=steady((0, 0, -away))).frame(0)
    frames = [replace(crawl[0], stamp=1 + n / 10) for n in range(6)]
    results = run(CAMERA, [old, *frames[1:]])
    assert np.abs([result.pose[:3, 3] for result in results[2:]]).max() < 0.005
    assert not any(result.objects for result in results)


@pytest.mark.parametrize(("kind", "filtered"), [(np.uint16, False), (np.uint8, True)])
def test_a_black_first_frame(drive, kind, filtered):
    motion = StereoMotion(CAMERA, StereoConfig(filter_tracks=filtered))
    for number, frame in enumerate(drive[:4]):
        pair = (image.astype(kind) * kind(number > 0) for image in (frame.left, frame.right))
        result = motion.update(*pair, frame.stamp)
    assert result.twist == pytest.approx(frame.twist, abs=0.3)


def test_a_recorder_that_keeps_frames_irregularly_has_no_bad_stamps():
    """Of a 60 Hz camera, mostly every third frame. The hand that holds it slows down at times."""
    pace = Pace()
    for ticks in (3, 3, 3, 3, 2, 3, 3, 3, 3, 3):
        pace.note(ticks / 60)
    pace.note(4 / 60)
    assert pace.by_motion(4 / 60, travelled=3.1 / 60, suspect=False) == 4 / 60
