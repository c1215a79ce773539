import numpy as np
import pytest
from support import calibration_samples as samples
from support.public_data import DATA

from stereo_motion.errors import InputError
from stereo_motion.geometry import StereoCamera
from stereo_motion.io.calibration.load import Images, load_calibration

SHARED = DATA / "calibration"
RAW = Images(samples.SIZE)
needs_samples = pytest.mark.skipif(not SHARED.exists(), reason="no evaluation data")


def assert_is_the_rig(rig):
    for lens, matrix, distortion in zip((rig.left, rig.right), samples.K, samples.D, strict=True):
        assert (lens.size, lens.model) == (samples.SIZE, "pinhole")
        np.testing.assert_allclose(lens.matrix, matrix)
        np.testing.assert_allclose(lens.distortion[:4], distortion[:4])
    np.testing.assert_allclose(rig.right_from_left, samples.RIGHT_FROM_LEFT, atol=1e-8)


@pytest.mark.parametrize("tool", samples.RIG_FORMATS)
def test_every_format_gives_the_rig_from_files_in_any_order_or_their_folder(tool, tmp_path):
    files = samples.save(tmp_path, tool())
    (tmp_path / "notes.txt").write_text("calibrated on Monday: [twice")
    for given in (files, files[::-1], [tmp_path]):
        assert_is_the_rig(load_calibration(given, RAW))


@pytest.mark.parametrize("way", samples.RESAVED)
@pytest.mark.parametrize(
    "tool",
    [samples.ros, samples.ost, samples.kalibr, samples.euroc, samples.opencv, samples.kitti_raw],
)
def test_a_resaved_file_reads_the_same(tool, way, tmp_path):
    assert_is_the_rig(load_calibration(samples.save(tmp_path, tool(), samples.RESAVED[way]), RAW))


@pytest.mark.parametrize(
    "files", [samples.ros("equidistant", 4), samples.ost(4), samples.kalibr("equidistant")]
)
def test_fisheyes(files, tmp_path):
    rig = load_calibration(samples.save(tmp_path, files), RAW)
    assert (rig.right.model, rig.right.distortion) == ("fisheye", pytest.approx(samples.D[1][:4]))


@pytest.mark.parametrize(
    ("tool", "images"),
    [(samples.ros, Images(samples.SIZE, rectified=True)), (samples.kitti_raw, Images((600, 400)))],
)
def test_rectified_images_get_the_projection_matrix(tool, images, tmp_path):
    camera = load_calibration(samples.save(tmp_path, tool()), images)
    (fx, _, cx, _), (_, fy, cy, _) = samples.P[0][:2]
    assert isinstance(camera, StereoCamera)
    assert list(vars(camera).values()) == pytest.approx(
        [fx, fy, cx, cy, np.linalg.norm(samples.T), 0]
    )


def test_a_given_baseline_rescales_a_calibration_in_other_units(tmp_path):
    files = samples.save(tmp_path, samples.opencv(scale=1000))
    with pytest.raises(InputError, match=r"120 apart.*--baseline"):
        load_calibration(files, RAW)
    assert_is_the_rig(
        load_calibration(files, Images(samples.SIZE, baseline=np.linalg.norm(samples.T)))
    )


def edited(files, old, new):
    assert any(old in text for text in files.values())
    return {name: text.replace(old, new) for name, text in files.items()}


@pytest.mark.parametrize(
    ("files", "images", "cause"),
    [
        (samples.ros(), Images((320, 240)), "for images of 640x480, but these are 320x240"),
        (samples.kalibr(), Images((320, 240)), "for images of 640x480, but these are 320x240"),
        (samples.opencv(), Images((320, 240)), "does not suit images of 320x240"),
        (samples.kitti_raw(), Images((320, 240)), r"640x480 \(raw\) or 600x400 \(rectified\)"),
        (samples.kalibr(), Images(samples.SIZE, rectified=True), "raw images only"),
        (samples.kalibr("fov"), RAW, "'fov' is not supported"),
        (edited(samples.kalibr(), "pinhole", "omni"), RAW, "'omni' is not supported"),
        (edited(samples.kalibr(), "410.5", "4l0.5"), RAW, "'intrinsics', '4l0.5' is not a"),
        (edited(samples.kalibr(), "410.5", "410,5"), RAW, "5 numbers, not 4; with decimal commas"),
        (edited(samples.ros(), "projection_", "other_"), RAW, "'projection_matrix' is missing"),
        (samples.opencv(coefficients=4), RAW, "fisheye's or a pinhole's"),
        (samples.opencv(scale=-1), RAW, "swapped"),
        (dict(list(samples.opencv().items())[:1]), RAW, "lacks R, T"),
        (dict(list(samples.ros().items())[:1]), RAW, "one camera only"),
        (samples.ros() | samples.kalibr(), RAW, "different formats"),
        ({"calib.txt": "nothing here"}, RAW, "no calibration in a known format"),
        ({"a.xml": '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'}, RAW, "DOCTYPE"),
    ],
)
def test_a_fault_is_named_with_its_file(files, images, cause, tmp_path):
    with pytest.raises(InputError, match=cause) as error:
        load_calibration(samples.save(tmp_path, files), images)
    assert str(tmp_path) in str(error.value)


@needs_samples
@pytest.mark.parametrize(
    ("name", "size", "focal", "baseline", "model"),
    [
        ("euroc_style_fisheye_with_pair", (752, 480), 366.163, 0.1203, "fisheye"),
        ("kalibr_euroc", (752, 480), 458.654, 0.1101, "pinhole"),
        ("ros_stereo_euroc", (752, 480), 458.654, 0.1101, "pinhole"),
        ("kalibr_openvins_tum_vi", (512, 512), 190.978, 0.1011, "fisheye"),
        ("ros_stereo_fisheye/ost.txt", (800, 503), 290.739, 0.1170, "fisheye"),
        ("kitti_odometry", (1241, 376), 718.856, 0.5372, None),
        ("kitti_odometry_no_labels", (1226, 370), 707.091, 0.5372, None),
    ],
)
def test_sound_samples_give_their_camera(name, size, focal, baseline, model):
    camera = load_calibration([SHARED / name], Images(size))
    left = camera.left if model else camera
    assert (left.fx, camera.baseline) == pytest.approx((focal, baseline), rel=1e-3)
    assert getattr(left, "model", None) == model


@needs_samples
@pytest.mark.parametrize(
    ("name", "size", "cause"),
    [
        ("ros_stereo_drivingstereo", (881, 400), "mixes two resolutions"),
        ("ros_stereo_fisheye", (800, 503), "says plumb_bob.*fisheye"),
        ("opencv_a", (1280, 960), "not in metres"),
        ("kalibr_mono", (1280, 720), "one camera only"),
        ("ros_mono_fisheye", (800, 503), "one camera only"),
    ],
)
def test_faulty_samples_are_told_their_fault(name, size, cause):
    with pytest.raises(InputError, match=cause):
        load_calibration([SHARED / name], Images(size))
