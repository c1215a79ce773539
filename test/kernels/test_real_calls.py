"""Every kernel, on the arguments that it gets in a drive with people, an IMU and a blank frame."""

from dataclasses import replace

import numpy as np
import pytest
from support.twins import arrays_in, is_table, outcomes, recording_calls

from stereo_motion.geometry import Lens, StereoRig, se3
from stereo_motion.kernels import KERNELS, TWINS
from stereo_motion.simulate import Box, steady
from stereo_motion.simulate.scenes import yard
from stereo_motion.stereo import StereoConfig, StereoMotion

# The absolute and relative tolerance, and the share of all values that may be beyond them: where a
# threshold decides, rounding can tip it. The rest are held to 1e-6, with no exception.
SINGLE = (1e-3, 1e-4, 0)
ALIGNED = (0.03, 0.1, 0.02)
TOLERANCES = {
    **dict.fromkeys(("triangulate", "fit_step", "points_below", "pile_moments"), SINGLE),
    **dict.fromkeys(("predict_tracks", "measure_tracks"), SINGLE),
    **dict.fromkeys(("compare_looks", "corners", "best_partners", "row_terms"), SINGLE),
    "smooth": (3, 0, 0),  # of 65,536
    "remap": (1, 0, 0.03),
    "cut": (2, 0, 0),  # before version 5, OpenCV rounds a sample's place to 1/32 px
    "looks": (0.03, 0, 0),
    "align": ALIGNED,
    "search": (0.01, 0, 0.01),
    "optical_flow": (0.1, 0, 0.05),
    "match_blocks": (0, 0, 0.01),
    "pile_up": (0, 0, 0.001),
}


@pytest.fixture(scope="module")
def calls():
    scene = yard()
    darting = Box((0.7, 0.7, 0.7), steady((-4.2, -0.6, 4), (11, 0, 0)), texel=0.006)
    crate = Box((1.6, 0.6, 0.6), steady((1.9, 0.6, 4), (-0.5, 0, 0)), texel=0.006)
    scene = replace(scene, moving=[*scene.moving, darting, crate], frames=12)
    camera = scene.camera
    lens = Lens(scene.size, camera.fx, camera.fy, camera.cx, camera.cy, (1e-3, 0, 0, 0))
    rig = StereoRig(lens, lens, se3.rigid(np.eye(3), np.array([-camera.baseline, 0, 0])))
    frames = list(scene)
    with recording_calls() as recorded:
        estimator = StereoMotion(rig, StereoConfig(threads=1), scene.imu.from_left)
        estimator.add_imu(*scene.imu_samples(0.9, frames[-1].stamp + 0.1))
        for number, frame in enumerate(frames):
            estimator.update(frame.left * (number != 10), frame.right * (number != 10), frame.stamp)
        se3.quaternion(frames[-1].pose[:3, :3])
    return recorded


def some(arguments):
    """The first, the smallest, and some others."""
    smallest = min(arguments, key=lambda each: sum(array.size for array in arrays_in(each)))
    return [smallest, *arguments[:: len(arguments) // 5 + 1]]


def test_the_nearest_places_are_as_near_as_its_twins(calls):
    """Of places that are equally far, either may come first."""
    for places, queries, count in some(calls["nearest"]):
        (ours, twins), (rows, _) = outcomes("nearest", places, queries, count)
        np.testing.assert_allclose(ours, twins, 1e-6, 1e-6)
        distances = np.linalg.norm(places[rows.astype(int)] - queries[:, None], axis=-1)
        np.testing.assert_allclose(distances, twins, 1e-5, 1e-5)
        assert (np.diff(np.sort(rows), axis=-1) > 0).all()


@pytest.mark.parametrize("name", [name for name in TWINS if name != "nearest"])
def test_it_gives_what_its_twin_gives(calls, name):
    atol, rtol, share = TOLERANCES.get(name, (1e-6, 1e-6, 0))
    pairs = [pair for arguments in some(calls[name]) for pair in outcomes(name, *arguments)]
    assert all(ours.shape == twins.shape for ours, twins in pairs)
    ours, twins = (np.concatenate([pair[side].ravel() for pair in pairs]) for side in (0, 1))
    assert twins.size
    assert np.mean(~np.isclose(ours, twins, rtol, atol, equal_nan=True)) <= share


def spoilt(array):
    """Shorter, empty, strided, and with values that are no index, place or size."""
    yield from (array[:-1], array[:0], array[..., :-1], np.repeat(array, 2, axis=-1)[..., ::2])
    for value in {"f": (np.nan, -np.inf, 1e30), "i": (-(2**30), 2**30)}.get(array.dtype.kind, ()):
        changed = array.copy()
        changed.flat[::3] = value
        yield changed


@pytest.mark.parametrize("name", TWINS)
def test_arguments_that_make_no_sense_harm_neither_the_others_nor_the_next_call(calls, name):
    """A kernel may refuse them. Under `make test-bounds`, it must not index beyond an array."""
    arguments = calls[name][len(calls[name]) // 2]
    fixed = [each for each in arguments if not is_table(each)]
    before = [each.copy() for each in arrays_in(fixed)], outcomes(name, *arguments)
    for place, array in enumerate(arguments):
        for other in spoilt(array) if isinstance(array, np.ndarray) else ():
            given = [*arguments[:place], other, *arguments[place + 1 :]]
            try:
                with np.errstate(all="ignore"):
                    KERNELS[name](*(each.copy() if is_table(each) else each for each in given))
            except (ValueError, IndexError) as error:
                assert "Out of bounds on buffer access" not in str(error), f"argument {place}"
    np.testing.assert_equal((arrays_in(fixed), outcomes(name, *arguments)), before)
