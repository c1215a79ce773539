"""Each cue on its own, against geometry or a direct solution."""

import cv2
import numpy as np
import pytest
from support.aerial_flights import CAR_PIXELS, SCENE, flight, moved, pixels_of

from stereo_motion.aerial import GroundView, Track, VehicleTracker, VehicleTrackerConfig
from stereo_motion.aerial.appearance.correlation import WINDOW, CorrelationFilter
from stereo_motion.aerial.appearance.features import CHANNELS
from stereo_motion.aerial.appearance.first_pose import pose_in_box
from stereo_motion.aerial.appearance.histogram import ColourHistogram
from stereo_motion.aerial.ground.road import Road
from stereo_motion.aerial.ground.terrain import BUILDING, OTHER, ROAD, Terrain
from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.homography import as_complex, carry, similarity
from stereo_motion.aerial.image.pose import Pose
from stereo_motion.geometry import Lens

GRASS, ASPHALT, RED = (70, 130, 90), (90, 90, 90), (40, 40, 200)


def background_error(background, shift, turn, tilt=0.0):
    """How far the estimated map misplaces ground points around the frame, in pixels."""
    first = moved(SCENE.camera_pose(0), turn=(tilt, 0, 0))
    second = moved(first, shift, turn)
    tracker = VehicleTracker(VehicleTrackerConfig(background=background))
    tracker.update(SCENE.render(0, first).image, 0.0)
    found = tracker.update(SCENE.render(0, second).image, 0.1).background
    points = GroundView(SCENE.lens, first).to_ground(np.array([[0, 0], [560, 40], [200, 400]]))
    before, after = (as_complex(pixels_of(points, pose)) for pose in (first, second))
    return np.abs(carry(found, before) - after).max()


@pytest.mark.parametrize(("background", "limit"), [("robust", 0.3), ("particle", 1.0)])
def test_background_shift_and_turn(background, limit):
    assert background_error(background, (0.9, -0.6, 0), (0, 0, 0.02)) < limit


def test_only_the_robust_fit_follows_an_oblique_climb():
    motion = ((0.5, 1.5, 1.5), (0.01, 0, 0.01), 0.6)
    assert background_error("robust", *motion) < 1 < 4 < background_error("particle", *motion)


def test_blank_ground_gives_no_background():
    tracker, blank = VehicleTracker(), np.full((200, 200), 90, np.uint8)
    assert [tracker.update(blank, stamp).background for stamp in (0, 1)] == [None, None]


def test_colour_likelihood_is_fair_inside_across_the_rim_and_outside():
    image = np.full((200, 300, 3), GRASS, np.uint8)
    image[90:110, 130:170] = image[40:60, 280:] = RED
    frame, pose = Frame(image), Pose(150 + 100j, 0.0, 40, 20)
    places = np.array([150 + 100j, 300 + 50j, 60 + 100j, 300 + 150j, 400 + 100j])
    car, half_car, grass, half_grass, outside = ColourHistogram(frame, pose).similarity(
        frame, pose, places
    )
    assert (car, half_car, grass, half_grass) == pytest.approx((1, 1, 0, 0), abs=1e-3)
    assert outside == pytest.approx(np.sqrt(1200 / 60000), abs=0.04)


def test_correlation_filter_finds_a_shifted_pattern_among_new_clutter():
    rng, learned = np.random.default_rng(0), CorrelationFilter()
    pattern = rng.normal(0, 0.5, (CHANNELS, 10, 10))

    def scene(shape, row, column):
        features = rng.normal(0, 0.5, (CHANNELS, *shape)).astype(np.float32)
        features[:, row - 5 : row + 5, column - 5 : column + 5] = pattern
        return features

    for count in range(1, 9):
        learned.learn(scene((WINDOW, WINDOW), WINDOW // 2, WINDOW // 2), 1 / count, 10)
    response = learned.respond(scene((50, 70), 17, 41))
    assert np.unravel_index(response.argmax(), response.shape) == (17, 41)
    assert response.max() > 8 * response.std()


def test_slanted_car_is_found_in_its_upright_box():
    frame = SCENE.render(0, moved(SCENE.camera_pose(0), turn=(0, 0, 0.7)))
    ends = as_complex(
        pixels_of([frame.position, frame.position + frame.velocity], frame.camera_pose)
    )
    pose = pose_in_box(Frame(frame.image), frame.box)
    assert abs(np.sin(pose.angle - np.angle(ends[1] - ends[0]))) < 0.15
    assert pose.along == pytest.approx(CAR_PIXELS, rel=0.15)


@pytest.mark.parametrize("heading", np.radians([0, 90, 135, 180, 250]))
def test_road_is_traced_in_any_direction_and_extrapolated(heading):
    start, forward, radius = 200 + 200j, np.exp(1j * heading), 500
    middle = start + 1j * forward * radius
    image = np.full((400, 400, 3), GRASS, np.uint8)
    cv2.circle(image, (round(middle.real), round(middle.imag)), radius, ASPHALT, 60, cv2.LINE_AA)
    road = Road(np.random.default_rng(0))
    for _ in range(3):
        road.follow(Frame(image), start, 60 * forward, 30.0)
    edges = as_complex(road.edges)
    off = np.abs(np.abs(edges - middle) - [[radius + 30], [radius - 30]])
    outside = np.abs(road.edges - 200).max(-1) > 200
    assert road.trust > 0.7 and off[~outside].max() < 5
    assert off[outside & (np.abs(edges - start) < 330)].max() < 15


def test_no_road_is_found_in_a_field():
    field = cv2.resize(np.random.default_rng(0).integers(60, 160, (50, 50), np.uint8), (400, 400))
    road = Road(np.random.default_rng(0))
    for heading in range(6):
        road.follow(Frame(field), 200 + 200j, 60 * np.exp(1j * heading), 30.0)
        assert road.trust == 0 and not road.edges.size


def test_existence_map_classifies_remembers_and_takes_the_roads_shape():
    image = np.full((320, 320, 3), GRASS, np.uint8)
    image[140:180], image[40:68, 20:48] = ASPHALT, (60, 70, 170)
    frame, places = Frame(image), np.array([100 + 160j, 34 + 54j, 100 + 260j])
    terrain = Terrain(frame)
    terrain.learn_road(frame, 200 + 160j, 20)
    terrain.survey(frame, np.empty((0, 2)), 20)
    assert terrain.existence(places) == pytest.approx([ROAD, BUILDING, OTHER], abs=0.01)
    assert terrain.existence(np.array([400 + 160j]))[0] > OTHER + 0.05

    terrain.carry(similarity(1 + 0j, -120 + 0j))
    image[40:68, 20:48] = GRASS
    terrain.survey(Frame(image), np.array([[330, 0], [400, 0], [400, 60], [330, 60]]), 20)
    assert terrain.existence(places - 120) == pytest.approx([ROAD, BUILDING, OTHER], abs=0.01)
    assert terrain.existence(np.array([365 + 30j])) == pytest.approx(ROAD)


def track_at(pixel, state="visible", speed=0.0):
    return Track(1, state, np.r_[np.array(pixel) - 5, 10, 10], 0.0, speed, np.array([2.0, 1.0]))


@pytest.mark.parametrize(
    ("model", "distortion"), [("pinhole", (-0.2, 0.05, 0.001, 0, 0)), ("fisheye", (0.02, 0, 0, 0))]
)
def test_ground_point_through_a_distorting_lens(model, distortion):
    lens = Lens((480, 360), 440.0, 440.0, 240.0, 180.0, distortion, model)
    pose = moved(flight()[0].camera_pose, turn=(0.3, 0, 0))
    point = np.r_[pose[:2, 3] + (14, 20), 3.0]
    seen = (pose[:3, :3].T @ (point - pose[:3, 3]))[None, None]
    project = (cv2.fisheye if model == "fisheye" else cv2).projectPoints
    pixel = project(seen, np.zeros(3), np.zeros(3), lens.matrix, np.array(distortion))[0].ravel()
    vehicle = GroundView(lens, pose, 3.0).locate(track_at(pixel + 0.5))
    assert vehicle.position == pytest.approx(point, abs=0.02)


def test_metres_and_the_follow_command_from_straight_above():
    view = GroundView(SCENE.lens, flight()[0].camera_pose)
    metres = 58 / 440
    track = track_at((240 + 44, 180 - 22), speed=22.0)
    assert view.locate(track).velocity == pytest.approx([22 * metres, 0, 0], abs=1e-6)
    assert view.locate(track).position_covariance == pytest.approx(np.diag([4, 1]) * metres**2)
    assert view.follow(track, gain=0.5) == pytest.approx(np.array([44, 11, 0]) * metres)
    assert np.linalg.norm(view.follow(track, max_speed=2.0)) == pytest.approx(2.0)
    assert not view.follow(track_at((284, 158), "lost")).any()


def test_nothing_above_the_horizon_is_on_the_ground():
    view = GroundView(SCENE.lens, moved(flight()[0].camera_pose, turn=(1.4, 0, 0)))
    assert view.locate(track_at((240, 20))) is None and not view.follow(track_at((240, 20))).any()
    assert view.locate(track_at((240, 300))) is not None
