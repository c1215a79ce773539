import numpy as np
import pytest
from support import calibration_samples as samples
from support.calibration_samples import assert_is_the_rig, edited
from support.public_data import DATA

from stereo_motion.errors import InputError
from stereo_motion.geometry import StereoCamera
from stereo_motion.io.calibration.document import Images
from stereo_motion.io.calibration.load import load_calibration

SHARED = DATA / "calibration"
RAW = Images(samples.SIZE)
needs_samples = pytest.mark.skipif(not SHARED.exists(), reason="no evaluation data")


def camera_of(*arguments):
    return load_calibration(*arguments).camera


@pytest.mark.parametrize("tool", samples.RIG_FORMATS)
def test_every_format_gives_the_rig_from_files_in_any_order_or_their_folder(tool, tmp_path):
    files = samples.save(tmp_path, tool())
    (tmp_path / "notes.txt").write_text("calibrated on Monday: [twice")
    for given in (files, files[::-1], [tmp_path]):
        assert_is_the_rig(camera_of(given, RAW))


@pytest.mark.parametrize("way", samples.RESAVED)
@pytest.mark.parametrize(
    "tool",
    [samples.ros, samples.ost, samples.kalibr, samples.euroc, samples.opencv, samples.kitti_raw],
)
def test_a_resaved_file_reads_the_same(tool, way, tmp_path):
    assert_is_the_rig(camera_of(samples.save(tmp_path, tool(), samples.RESAVED[way]), RAW))


@pytest.mark.parametrize(
    "files", [samples.ros("equidistant", 4), samples.ost(4), samples.kalibr("equidistant")]
)
def test_fisheyes(files, tmp_path):
    rig = camera_of(samples.save(tmp_path, files), RAW)
    assert (rig.right.model, rig.right.distortion) == ("fisheye", pytest.approx(samples.D[1][:4]))


@pytest.mark.parametrize(
    ("tool", "images"),
    [(samples.ros, Images(samples.SIZE, rectified=True)), (samples.kitti_raw, Images((600, 400)))],
)
def test_rectified_images_get_the_projection_matrix(tool, images, tmp_path):
    camera = camera_of(samples.save(tmp_path, tool()), images)
    (fx, _, cx, _), (_, fy, cy, _) = samples.P[0][:2]
    assert isinstance(camera, StereoCamera)
    assert list(vars(camera).values()) == pytest.approx(
        [fx, fy, cx, cy, np.linalg.norm(samples.T), 0]
    )


def test_a_given_baseline_rescales_a_calibration_in_other_units(tmp_path):
    files = samples.save(tmp_path, samples.opencv(scale=1000))
    with pytest.raises(InputError, match=r"120 apart.*--baseline"):
        camera_of(files, RAW)
    assert_is_the_rig(camera_of(files, Images(samples.SIZE, baseline=np.linalg.norm(samples.T))))


@pytest.mark.parametrize(
    ("files", "images", "cause"),
    [
        (samples.ros(), Images((320, 240)), "for images of 640x480, but these are 320x240"),
        (samples.kalibr(), Images((320, 240)), "for images of 640x480, but these are 320x240"),
        (samples.opencv(), Images((320, 240)), "does not suit images of 320x240"),
        (samples.kitti_raw(), Images((320, 240)), r"640x480 \(raw\) or 600x400 \(rectified\)"),
        (samples.kalibr(), Images(samples.SIZE, rectified=True), "raw images only"),
        (samples.kalibr("fov"), RAW, "'fov' is not supported"),
        (edited(samples.kalibr(), "pinhole", "cata"), RAW, "'cata' is not supported"),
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
        camera_of(samples.save(tmp_path, files), images)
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
    camera = camera_of([SHARED / name], Images(size))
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
        camera_of([SHARED / name], Images(size))
