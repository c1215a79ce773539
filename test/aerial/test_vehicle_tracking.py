"""The whole tracker against the rendered scene's truth."""

import gc
import tracemalloc
from dataclasses import replace

import cv2
import numpy as np
import pytest
from support.aerial_flights import CAR_PIXELS, SCENE, flight, follow, miss, moved, overlap
from support.public_data import DATA

from stereo_motion.aerial import GroundView, VehicleTracker, VehicleTrackerConfig
from stereo_motion.io.recordings.sources import open_mono
from stereo_motion.io.results.track_results import read_truth

REAL = DATA / "aerial"


@pytest.fixture(scope="module")
def tracks():
    return [each[0] for each in follow(flight()[30:])]


def pairs(tracks, in_view):
    return [(t, f) for t, f in zip(tracks, flight()[30:], strict=True) if f.in_view == in_view]


def hidden_by(frames, start, stop, paint=90):
    """The images, with a grey disc over the target in some."""
    for number, frame in enumerate(frames):
        image = frame.image.copy()
        if start <= number < stop:
            centre = (frame.box[:2] + frame.box[2:] / 2).astype(int).tolist()
            cv2.circle(image, centre, 26, [paint] * 3, -1)
        yield image


def test_box_fits_the_turning_car_before_and_after_the_frame_out(tracks):
    seen = pairs(tracks, 1)
    assert np.mean([overlap(track.box, frame.box) for track, frame in seen]) > 0.75
    assert np.mean([track.state == "visible" for track, _ in seen]) > 0.9
    assert tracks[-1].state == "visible" and miss(tracks[-1], flight()[-1].box) < 3


def test_unseen_car_is_predicted_within_its_growing_sigma(tracks):
    gone = pairs(tracks, 0)
    assert len(gone) > 15 and {track.state for track, _ in gone} == {"out_of_view"}
    misses = np.array([miss(track, frame.box) for track, frame in gone])
    sigmas = np.array([np.hypot(*track.sigma) for track, _ in gone])
    assert misses.max() < CAR_PIXELS and (misses < 2 * sigmas).all()
    assert 3 * sigmas[0] < sigmas[-1] < 3 * CAR_PIXELS


def test_velocity_is_over_the_ground_whatever_the_camera_does(tracks):
    errors = [
        GroundView(SCENE.lens, frame.camera_pose).locate(track).velocity - frame.velocity
        for track, frame in pairs(tracks, 1)[5:]
    ]
    assert np.median(np.linalg.norm(errors, axis=1)) < 0.8  # of 10 m/s


def test_the_road_lowers_the_error_on_a_bend(tracks):
    blind = [each[0] for each in follow(flight()[30:], use_road=False, use_existence_map=False)]
    with_road, without = (
        np.mean([miss(track, frame.box) for track, frame in pairs(each, 0)])
        for each in (tracks, blind)
    )
    assert with_road < 0.7 * without
    assert not blind[20].road.size and tracks[20].road.size


def test_a_car_that_leaves_the_road_while_unseen_is_found_again():
    scene = replace(SCENE, leaves_road_at=7.4)
    frames = flight()[45:74] + [
        scene.render(n / 10, SCENE.camera_pose(n / 10)) for n in range(74, 80)
    ]
    pose = frames[-1].camera_pose
    for number in range(80, 100):  # the camera now flies to the car
        car = scene.render(number / 10, pose).position
        pose = moved(pose, np.clip((car - pose[:3, 3]) * [1, 1, 0], -3, 3))
        frames.append(scene.render(number / 10, pose))
    assert frames[29].in_view == 0
    assert np.linalg.norm(frames[-1].position - flight()[99].position) > 8
    (track,) = follow(frames)[-1]
    assert track.state == "visible" and miss(track, frames[-1].box) < 4


@pytest.mark.parametrize("seed", [0, 10, 12])
def test_hidden_car_is_not_learned_and_not_swapped_for_its_oncoming_twin(seed):
    def above_car(time):
        pose = SCENE.camera_pose(0)
        return moved(pose, (SCENE.render(time, pose).position - pose[:3, 3]) * [1, 1, 0])

    frames = [SCENE.render(time, above_car(time)) for time in np.arange(62, 105) / 10]
    tracks = [each[0] for each in follow(frames, hidden_by(frames, 12, 34), seed=seed)]
    assert min(miss(t, f.boxes[2]) for t, f in zip(tracks[12:34], frames[12:34], strict=True)) < 40
    assert {track.state for track in tracks[12:34]} == {"occluded"}
    assert max(miss(t, f.box) for t, f in zip(tracks, frames, strict=True)) < CAR_PIXELS
    assert tracks[-3].state == "visible" and tracks[-3].confidence > 0.7


def test_covered_lens_ends_in_lost_and_the_search_goes_on():
    frames = flight()[:45]
    images = [frame.image * (not 10 <= number < 30) for number, frame in enumerate(frames)]
    tracks = [each[0] for each in follow(frames, images, lost_after=1.0)]
    assert [track.state for track in tracks[21:30]] == ["lost"] * 9
    assert "visible" not in [track.state for track in tracks[10:30]]
    assert tracks[-1].state == "visible" and miss(tracks[-1], frames[-1].box) < 4


def test_targets_keep_their_ids_and_cars():
    frames = flight()[:20]
    first, second = follow(frames, cars=(0, 1))[-1]
    assert (first.id, second.id) == (1, 2)
    assert miss(first, frames[-1].boxes[0]) < 3 and miss(second, frames[-1].boxes[1]) < 3


def test_grey_video_is_tracked_through_the_frame_out():
    frames = flight()[45:110]
    images = (frame.image[..., 2] for frame in frames)
    (track,) = follow(frames, images)[-1]
    assert track.state == "visible" and miss(track, frames[-1].box) < 4


def test_size_follows_a_dive():
    poses = [moved(SCENE.camera_pose(n / 10), (0, 0, -1.3 * n)) for n in range(26)]
    frames = [SCENE.render(n / 10, pose) for n, pose in enumerate(poses)]
    assert frames[-1].box[2:].max() > 1.9 * frames[0].box[2:].max()
    assert overlap(follow(frames)[-1][0].box, frames[-1].box) > 0.75


def test_a_seed_gives_one_result_even_if_the_image_buffer_is_reused():
    frames, buffer = flight()[50:98], np.empty_like(flight()[0].image)
    reused = (np.copyto(buffer, frame.image) or buffer for frame in frames)
    boxes = [
        [each[0].box for each in run]
        for run in (follow(frames), follow(frames, reused), follow(frames[:20], seed=1))
    ]
    assert np.array_equal(boxes[0], boxes[1]) and not np.array_equal(boxes[0][:20], boxes[2])


def test_known_camera_motion_replaces_the_flow():
    frames, tracker = flight()[:15], VehicleTracker(VehicleTrackerConfig(background="none"))
    tracker.add_target(frames[0].box)
    views = [GroundView(SCENE.lens, frame.camera_pose) for frame in frames]
    for frame, view, earlier in zip(frames, views, [views[0], *views], strict=False):
        (track,) = tracker.update(frame.image, frame.stamp, view.motion_since(earlier)).tracks
    assert view.locate(track).velocity == pytest.approx(frame.velocity, abs=1)


def test_memory_stays_flat():
    tracker, images = VehicleTracker(), [frame.image for frame in flight()[55:75]]
    tracker.add_target(flight()[55].box)
    tracemalloc.start()
    sizes = []
    for lap in range(3):  # out of the frame and, in reverse, back into it
        for number, image in enumerate(images + images[::-1]):
            tracker.update(image, (40 * lap + number) / 10)
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    doubt = 1.2e6  # bytes: a lap may end while the appearance before a recovery is kept
    assert sizes[2] < sizes[0] + images[0].nbytes + doubt


@pytest.mark.parametrize("seed", [1, 2])
def test_steered_uav_regains_a_car_that_left_the_frame_on_a_bend(seed):
    scene = SCENE if seed == SCENE.seed else replace(SCENE, seed=seed)
    pose, velocity, tracker, frames = scene.camera_pose(2.0), np.zeros(3), VehicleTracker(), []
    for number in range(20, 135):
        frames.append(scene.render(number / 10, pose))
        if number == 20:
            tracker.add_target(frames[0].box)
        (track,) = tracker.update(frames[-1].image, frames[-1].stamp).tracks
        command = GroundView(scene.lens, pose).follow(track, max_speed=18.0)
        assert np.linalg.norm(command) <= 18.0 + 1e-9
        if number > 65:  # until then a head wind holds it
            velocity += 0.25 * (command - velocity)
        pose = moved(pose, velocity / 10)
    gone = [frame for frame in frames if frame.in_view == 0]
    turned = gone[0].velocity @ gone[-1].velocity / 100
    assert len(gone) > 25 and turned < np.cos(0.2)
    assert track.state == "visible" and miss(track, frames[-1].box) < 4
    assert np.linalg.norm((frames[-1].position - pose[:3, 3])[:2]) < 8


@pytest.mark.skipif(not REAL.exists(), reason="needs ../shared/data")
def test_real_truck_is_held_as_it_passes_behind_a_tower():
    truth, tracker = read_truth(REAL / "truck2")[0], VehicleTracker()
    tracker.add_target(truth[0])
    boxes = [tracker.update(image, t).tracks[0].box for t, image in open_mono(REAL / "truck2")]
    assert np.mean([overlap(*pair) for pair in zip(boxes, truth, strict=True)]) > 0.6
