"""What the tracker refuses, and that odd input never breaks it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.aerial_flights import flight, miss

from stereo_motion.aerial import VehicleTracker, VehicleTrackerConfig
from stereo_motion.errors import InputError


def started():
    tracker, frame = VehicleTracker(), flight()[0]
    tracker.add_target(frame.box)
    tracker.update(frame.image, frame.stamp)
    return tracker


@pytest.mark.parametrize(
    ("box", "cause"),
    [
        ((10, 10, 0, 5), "no size"),
        ((10, 10, 5, -5), "no size"),
        ((500, 10, 20, 20), "outside the 480x360 image"),
        ((-18, 10, 20, 20), "outside"),
        ((1, 2, 3), "four finite numbers"),
        ((1, 2, np.nan, 4), "four finite numbers"),
        ("abcd", "four finite numbers"),
    ],
)
def test_bad_box_is_refused_with_its_cause(box, cause):
    with pytest.raises(InputError, match=cause):
        started().add_target(box)


def test_box_outside_the_first_image_is_refused_and_dropped():
    tracker, frame = VehicleTracker(), flight()[0]
    tracker.add_target((900, 10, 20, 20))
    tracker.add_target(frame.box)
    with pytest.raises(InputError, match="outside"):
        tracker.update(frame.image, 0.0)
    assert [track.id for track in tracker.update(frame.image, 0.0).tracks] == [2]


def test_bad_frames_change_nothing():
    tracker, frame = started(), flight()[1]
    for arguments, cause in [
        ((frame.image, 1.0), "must increase"),
        ((frame.image, np.nan), "must increase"),
        ((frame.image[:100], 2.0), "size changed"),
        ((frame.image[:4], 2.0), "too small"),
        ((frame.image.astype(float), 2.0), "uint8"),
        ((frame.image, 2.0, np.zeros((3, 3))), "invertible"),
        ((frame.image, 2.0, np.eye(2)), "3x3"),
    ]:
        with pytest.raises(InputError, match=cause):
            tracker.update(*arguments)
    ours, clean = (each.update(frame.image, frame.stamp).tracks[0] for each in (tracker, started()))
    assert np.array_equal(ours.box, clean.box)


def test_target_can_be_given_in_an_earlier_image_and_removed():
    tracker, frames = started(), flight()
    for frame in frames[1:4]:
        tracker.update(frame.image, frame.stamp)
    assert tracker.add_target(frames[1].boxes[1], frames[1].image) == 2
    tracker.remove_target(1)
    (track,) = tracker.update(frames[4].image, frames[4].stamp).tracks
    assert track.id == 2 and miss(track, frames[4].boxes[1]) < 2
    with pytest.raises(InputError, match="no target 1"):
        tracker.remove_target(1)


@pytest.mark.filterwarnings("error")
@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(
    size=st.tuples(st.integers(16, 300), st.integers(16, 300)),
    box=st.tuples(*[st.floats(0, 1)] * 4),
    steps=st.lists(
        st.tuples(st.sampled_from([1e-6, 0.03, 0.5, 1e4]), st.integers(0, 4)), max_size=8
    ),
    background=st.sampled_from(["robust", "particle"]),
)
def test_any_box_in_any_images_gives_finite_tracks(size, box, steps, background):
    rng, (width, height) = np.random.default_rng(0), size
    pictures = [frame.image[-height:, -width:] for frame in flight()[:30:10]]
    pictures += [np.zeros_like(pictures[0]), rng.integers(0, 256, (height, width, 3), np.uint8)]
    sides = 2 + np.array(box[2:]) ** 2 * (np.array(size) - 2)
    tracker, stamp = VehicleTracker(VehicleTrackerConfig(background=background)), 0.0
    tracker.add_target([*(size - sides) * box[:2], *sides])
    for step, picture in [(0.0, len(steps) % 5), *steps]:
        stamp += step
        (track,) = tracker.update(pictures[picture], stamp).tracks
        assert np.isfinite([*track.box, *track.sigma, track.speed, track.heading]).all()
        assert track.box[2:].min() > 0 and 0 <= track.confidence <= 1
