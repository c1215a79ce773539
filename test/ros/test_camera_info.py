"""Cameras from CameraInfo, against OpenCV's own stereo geometry."""

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sensor_msgs.msg import CameraInfo

from stereo_motion.errors import InputError
from stereo_motion.geometry import Lens, StereoCamera, StereoRig, se3
from stereo_motion.io.messages.camera_info import (
    infos_from_stereo,
    is_rectified,
    lens_from_info,
    stereo_from_infos,
)
from stereo_motion.io.messages.standard import make_transforms
from stereo_motion.io.messages.static_tf import StaticTransforms
from stereo_motion.ros.conversion import new

SIZE = (640, 480)
IDEAL = StereoCamera(400, 400, 320, 240, 0.12)
RIG = StereoRig(
    Lens(SIZE, 410, 412, 315, 244, (-0.2, 0.05, 0.001, 0.002, 0.0)),
    Lens(SIZE, 405, 404, 328, 236, (-0.21, 0.06, 0.0, 0.001, 0.0)),
    se3.exp(np.array([-0.12, 0.002, 0.001, 0.01, -0.02, 0.005])),
)


def joined(left_from_right):
    transforms = StaticTransforms()
    transforms.add(make_transforms(new, 0.0, [("l", "r", left_from_right)]))
    return {"transforms": transforms, "frames": ("l", "r")}


def beside(x):
    return joined(se3.rigid(np.eye(3), [x, 0, 0]))


def ideal(left_tx=0.0, right_tx=-48.0):
    left, right = infos_from_stereo(new, IDEAL, SIZE)
    left.p[3], right.p[3] = left_tx, right_tx
    return left, right


def as_the_ros_calibrator_writes():
    lenses, motion = (RIG.left, RIG.right), RIG.right_from_left
    intrinsics = [each for lens in lenses for each in (lens.matrix, np.array(lens.distortion))]
    found = cv2.stereoRectify(*intrinsics, SIZE, motion[:3, :3].copy(), motion[:3, 3:].copy())
    infos = [CameraInfo(width=640, height=480, distortion_model="plumb_bob") for _ in lenses]
    for info, lens, r, p in zip(infos, lenses, found[:2], found[2:4], strict=True):
        info.d, info.k, info.r, info.p = lens.distortion, lens.matrix.ravel(), r.ravel(), p.ravel()
    return infos


@pytest.mark.parametrize(
    "infos", [as_the_ros_calibrator_writes(), infos_from_stereo(new, RIG, SIZE)]
)
def test_raw_images_get_the_rig_back(infos):
    rig = stereo_from_infos(*infos, False)
    assert (rig.left, rig.right) == (RIG.left, RIG.right)
    np.testing.assert_allclose(rig.right_from_left, RIG.right_from_left, atol=1e-9)


def test_rectified_images_get_p_alone():
    left, right = as_the_ros_calibrator_writes()
    left.k[:] = right.r[:] = 0
    camera = stereo_from_infos(left, right, True)
    assert (camera.fx, camera.cx, camera.cy) == (left.p[0], left.p[2], left.p[6])
    assert camera.baseline == pytest.approx(RIG.baseline)


@pytest.mark.parametrize("rotation", [np.zeros(9), np.eye(3).ravel()])
def test_cameras_calibrated_one_by_one_take_their_placing_from_tf(rotation):
    left, right = as_the_ros_calibrator_writes()
    left.r[:] = right.r[:] = rotation
    right.p[3] = 0
    rig = stereo_from_infos(left, right, False, **joined(se3.invert(RIG.right_from_left)))
    np.testing.assert_allclose(rig.right_from_left, RIG.right_from_left, atol=1e-9)


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("r", np.zeros(9), "R is all zero"),
        ("k", np.zeros(9), "right camera's calibration: K is all zero"),
        ("k", 2 * RIG.right.matrix.ravel(), "K is for a larger image"),
        ("p", np.full(12, np.nan), "P holds a value that is not finite"),
        ("distortion_model", "omni", "'omni' is not supported"),
        ("distortion_model", "equidistant", "one distortion_model is probably wrong"),
        ("width", 1280, "calibration is for 1280x480"),
    ],
)
def test_faults_of_a_raw_calibration_are_named(field, value, cause):
    left, right = as_the_ros_calibrator_writes()
    setattr(right, field, value)
    with pytest.raises(InputError, match=cause):
        stereo_from_infos(left, right, False, SIZE)


@pytest.mark.parametrize(
    ("tx", "cause"),
    [
        ((0, 0), "baseline is 0"),
        ((-48, -48), r"same P\[3\] \(Tx\), for 0.12 m"),
        ((0, 48), "wrong sign"),
        ((0, -48000), "120 m: it is probably in millimetres"),
        ((0, -0.12), "not -baseline"),
        ((-48, 0), "swapped"),
    ],
)
def test_a_faulty_baseline_is_named_unless_tf_or_the_setting_settles_it(tx, cause):
    with pytest.raises(InputError, match=cause):
        stereo_from_infos(*ideal(*tx), True)
    assert stereo_from_infos(*ideal(*tx), True, baseline=0.12) == IDEAL
    assert stereo_from_infos(*ideal(*tx), True, **beside(0.12)) == IDEAL
    with pytest.raises(InputError, match="to the left of the left one"):
        stereo_from_infos(*ideal(*tx), True, baseline=0.12, **beside(-0.12))


def test_a_sound_baseline_goes_before_tf_and_may_be_shared_between_the_two():
    camera = stereo_from_infos(*ideal(16, -32), True, **beside(0.5))
    assert camera.baseline == pytest.approx(0.12)


def test_tf_gives_the_baseline_whose_sign_gazebo_dropped():
    # A third camera, declared first, stands 0.04 m from the left one and 0.08 m from the right.
    assert stereo_from_infos(*ideal(-16, -32), True, **beside(0.12)) == IDEAL
    # The same messages are right if it stands beside the pair.
    camera = stereo_from_infos(*ideal(-16, -32), True, **beside(0.04))
    assert camera.baseline == pytest.approx(0.04)


def test_binning_and_unequal_windows():
    left, right = ideal()
    for info, x in ((left, 40), (right, 20)):
        info.binning_x, info.binning_y = 2, 4
        info.roi.x_offset, info.roi.y_offset, info.roi.width, info.roi.height = x, 80, 600, 400
    camera = stereo_from_infos(left, right, True, (300, 100))
    assert camera == StereoCamera(200, 100, 140, 40, 0.12, cx_offset=10)
    right.roi.y_offset = 60
    rig = stereo_from_infos(left, right, True, (300, 100))
    assert (rig.left.cy, rig.right.cy) == (40, 45)


def test_a_topic_name_says_whether_it_is_rectified():
    for topic in ("/infra1/image_rect_raw", "/zed/left/gray/rect/image", "/l/rectified/compressed"):
        assert is_rectified(topic) and not is_rectified(topic, "raw")
    for topic in ("/cam0/image_raw", "/left/image_unrectified", "/direct/image"):
        assert not is_rectified(topic) and is_rectified(topic, "rectified")


@settings(max_examples=200, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.booleans(), st.sampled_from("dkrp"), st.integers(0, 11), st.floats())),
    st.booleans(),
)
def test_any_numbers_give_a_camera_or_an_input_error(changes, rectified):
    infos = as_the_ros_calibrator_writes()
    for side, name, index, value in changes:
        values = getattr(infos[side], name)
        values[index % len(values)] = value
    try:
        camera = stereo_from_infos(*infos, rectified, SIZE)
    except InputError:
        return
    assert 0 < camera.baseline < np.inf


def test_a_sphere_lens_passes_between_our_nodes_but_is_no_lens_for_the_tracker():
    lens = Lens(SIZE, 300, 301, 320, 240, (-0.2, 0.0), "double_sphere")
    infos = infos_from_stereo(new, StereoRig(lens, lens, RIG.right_from_left), SIZE)
    rig = stereo_from_infos(*infos, rectified=False)
    assert rig.right == lens
    np.testing.assert_allclose(rig.right_from_left, RIG.right_from_left, atol=1e-9)
    with pytest.raises(InputError, match="'double_sphere' is not supported"):
        lens_from_info(infos[0], rectified=False)
