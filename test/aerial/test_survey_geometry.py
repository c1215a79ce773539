"""The survey's geometry against an exact camera: parallax, the flight, and gates."""

import numpy as np
import pytest
from support.survey_camera import ground_maps, pixels, projection

from stereo_motion.aerial.image.homography import carry
from stereo_motion.aerial.image.tilt import Tilt, way_down
from stereo_motion.aerial.survey.flight import Flight
from stereo_motion.aerial.survey.gates import crossings
from stereo_motion.aerial.survey.telemetry import Series, Telemetry
from stereo_motion.aerial.traffic.parallax import driving
from stereo_motion.aerial.traffic.steps import Step
from stereo_motion.geometry import Lens

SIZE, FOV, PITCH = (1024, 576), 2 * np.degrees(np.arctan(0.625)), -35
LENS = Lens(SIZE, 819.2, 819.2, 511.5, 287.5)
DOWN = Series.constant(way_down(np.radians(PITCH)))


def flown(stamps, heading=0.0, climb=0.0):
    """The eyes and views of a camera that flies where it looks, at 8 m/s."""
    way = np.array([8 * np.sin(np.radians(heading)), 8 * np.cos(np.radians(heading)), climb])
    eyes = np.array([0, 0, 45]) + stamps[:, None] * way
    return eyes, [projection(SIZE, FOV, eye, PITCH, heading) for eye in eyes]


def test_the_pitch_is_found_from_the_grounds_motion():
    tilt = Tilt.guess(SIZE, ground_maps(flown(np.arange(20) / 10)[1]))
    assert tilt.down[-1] == pytest.approx(DOWN.values[0], abs=0.02)


def test_an_oncoming_car_drives_and_a_tower_with_the_same_parallax_does_not():
    stamps = np.arange(20) / 10
    views = flown(stamps)[1]
    grounds = ground_maps(views)
    # At 8 m/s towards the camera, the car drifts just as a fixed point at half its height.
    car = np.array([[x, 90 + y, 0.7] for x in (2, 3.6) for y in (0, 4)])
    tower = np.array([[x, 70, z] for x in (-20, -19, -18) for z in np.arange(1.5, 24, 3)])
    lamp = np.array([[10, 60, 9]])
    steps = []
    for stamp, view, ground in zip(stamps, views, grounds, strict=True):
        places = pixels(view, np.vstack([car - [0, 8 * stamp, 0], tower, lamp]))
        moves = places - carry(ground, steps[-1].places) if steps else places * np.nan
        steps.append(Step(stamp, ground, np.arange(len(places)), places, moves, places.real))
    tilt = Tilt.guess(SIZE, grounds)
    assert driving(steps, tilt, tilt.motions(grounds)[1]).tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("compass", [True, False])
def test_coarse_telemetry_places_the_camera_and_its_steps_do_not_reach_the_speeds(compass):
    stamps = np.arange(150) / 10
    eyes, views = flown(stamps, heading=130, climb=0.5)
    # Once a second, to the nearest 10 m and 1 m, as an old Mavic's places are.
    places = Series(stamps[::10], eyes[::10, :2].round(-1), 1.3)
    heights = Series(stamps[::10], eyes[::10, 2:].round(), 1.3)
    headings = Series.constant(np.radians(130)) if compass else None
    telemetry = Telemetry(LENS, heights, DOWN, headings, places)
    flight = Flight(telemetry, SIZE, stamps, ground_maps(views))

    car = (eyes[0] + 1.2 * (eyes - eyes[0]) + [50, -40, 0]) * [1, 1, 0]
    seen = np.concatenate([pixels(view, [each]) for view, each in zip(views, car, strict=True)])
    found = flight.locate(np.arange(150), seen)
    assert flight.oriented and np.abs(found - car[:, :2] @ [1, 1j]).max() < 5  # half a step
    assert np.abs(np.diff(found)) * 10 == pytest.approx(9.6, abs=0.5)


def test_steps_beyond_the_telemetrys_end_have_no_metres():
    stamps = np.arange(40) / 10
    heights = Series(stamps[:20], np.full((20, 1), 45.0), 0.25)
    flight = Flight(Telemetry(LENS, heights, DOWN), SIZE, stamps, ground_maps(flown(stamps)[1]))
    assert flight.measured.tolist() == [True] * 22 + [False] * 18 and not flight.placed.any()


@pytest.mark.parametrize(
    ("path", "directions"),
    [
        ([-9, -1, 1, 9], ["left_to_right"]),
        ([9, -9], ["right_to_left"]),
        ([-9, 0.2, -0.2, 0.3, -0.1, 9], ["left_to_right"]),
        ([-9, 0.2, -0.2], []),
        ([-9, 1, 20, 1, -9], ["left_to_right", "right_to_left"]),
        ([-9 + 6j, 9 + 6j], []),
    ],
)
def test_a_crossing_counts_once_even_if_the_vehicle_waits_on_the_line(path, directions):
    northwards = np.tile([-5j, 0.5j, 5j], (len(path), 1))
    found = crossings("gate", northwards, np.arange(len(path)), np.array(path, complex), 4.0)
    assert [each.direction for each in found] == directions
