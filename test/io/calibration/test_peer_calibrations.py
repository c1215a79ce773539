"""The calibrations of other programs and of camera makers."""

import gzip
import tarfile

import cv2
import numpy as np
import pytest
import yaml
from support import calibration_samples as samples
from support import peer_samples as peers
from support.calibration_samples import BODY_FROM, SIZE, assert_is_the_rig, edited, long_chain, save
from support.public_data import DATA

from stereo_motion.errors import InputError
from stereo_motion.io.calibration.document import Document, Images
from stereo_motion.io.calibration.load import FORMATS, find_calibration, load_calibration
from stereo_motion.io.recordings.sources import open_stereo

RAW, RECTIFIED = Images(SIZE), Images(SIZE, rectified=True)
ALL = [*peers.TEXT_FORMATS, *peers.PACKED_FORMATS]
KITTI_06 = DATA / "stereo/kitti_06"


@pytest.fixture
def load(tmp_path):
    return lambda files, images=RAW, notes=None: load_calibration(
        save(tmp_path, files), images, ([] if notes is None else notes).append
    )


@pytest.mark.parametrize("tool", [*ALL, samples.kalibr, samples.kalibr_through_imu])
def test_each_gives_the_rig_and_the_imus_mount_from_its_file_or_its_folder(tool, tmp_path):
    files = save(tmp_path, tool())
    for given in (files[-1:], [tmp_path]):
        found = load_calibration(given, RAW)
        assert_is_the_rig(found.camera)
        if tool in (*peers.WITH_MOUNT, samples.kalibr_through_imu):
            np.testing.assert_allclose(found.imu_from_left, BODY_FROM[0], atol=1e-9)
        else:
            assert found.imu_from_left is None


@pytest.mark.parametrize("tool", [*ALL, *samples.RIG_FORMATS, peers.middlebury])
def test_just_one_format_knows_each_file(tool, tmp_path):
    for path in save(tmp_path, tool()):
        assert len([kind for kind in FORMATS if kind.parts(Document(path))]) == 1


@pytest.mark.parametrize("way", ["utf16", "crlf", "upper_case", "title", "decimal_commas"])
@pytest.mark.parametrize("tool", [peers.orb_slam3, peers.zed])
def test_a_resaved_file_reads_the_same(tool, way, tmp_path):
    files = save(tmp_path, tool(), samples.RESAVED[way])
    assert_is_the_rig(load_calibration(files, RAW).camera)


@pytest.mark.parametrize(
    ("files", "images"),
    [
        *((tool(), RECTIFIED) for tool in (peers.orb_slam2, peers.stella, *peers.PACKED_FORMATS)),
        (peers.opencv_in_millimetres(), RECTIFIED),
        ({"p.yml": peers.storage({"P1": samples.P[0], "P2": samples.P[1]})}, RAW),
        (peers.orb_slam2(raw=False), RAW),
        (peers.orb_slam3_rectified(), RAW),
        (peers.middlebury(), RAW),
    ],
)
def test_rectified_images_get_the_rectified_camera(files, images, load):
    expected = [*peers.focals(samples.P[0]).values(), peers.BASELINE, 0]
    assert list(vars(load(files, images).camera).values()) == pytest.approx(expected)


@pytest.mark.parametrize("tool", [peers.orb_slam2, peers.stella, peers.opencv_in_millimetres])
def test_a_file_for_both_kinds_of_image_says_which_it_assumes(tool, load):
    notes = []
    assert_is_the_rig(load(tool(), Images(SIZE, rectified=None), notes).camera)
    assert "--images rectified" in notes[0]


def test_middleburys_depth_is_its_own_formula(load):
    camera = load(peers.middlebury(offset=12.5)).camera
    depth = camera.triangulate(np.array([100, 100, 30 + camera.cx_offset]))[2]
    assert depth == pytest.approx(peers.BASELINE * samples.P[0][0, 0] / (30 + 12.5))


def sphere_chain(model, first, distortion="none"):
    chain = yaml.safe_load(samples.kalibr()["camchain.yaml"])
    for camera in chain.values():
        camera |= {"camera_model": model, "distortion_model": distortion}
        camera["intrinsics"][:0] = first
        camera["distortion_coeffs"] *= distortion != "none"
    return {"camchain.yaml": yaml.safe_dump(chain)}


FOUR = tuple(samples.D[1][:4])


@pytest.mark.parametrize(
    ("files", "model", "coefficients"),
    [
        (peers.orb_slam3("KannalaBrandt8"), "fisheye", FOUR),
        (peers.orb_slam3("KannalaBrandt8", "Camera", "Tlr"), "fisheye", FOUR),
        (peers.stella("fisheye"), "fisheye", FOUR),
        (peers.vins("KANNALA_BRANDT"), "fisheye", FOUR),
        (peers.basalt("kb4"), "fisheye", FOUR),
        (peers.oak(model=1), "fisheye", FOUR),
        (peers.zed_yaml("_FE"), "fisheye", FOUR),
        (peers.vins("MEI"), "unified", (1.25, *FOUR)),
        (sphere_chain("omni", [1.25], "radtan"), "unified", (1.25, *FOUR)),
        (sphere_chain("omni", [1.25]), "unified", (1.25, 0, 0, 0, 0)),
        (sphere_chain("eucm", [0.6, 1.1]), "extended_unified", (0.6, 1.1)),
        (sphere_chain("ds", [-0.2, 0.6]), "double_sphere", (-0.2, 0.6)),
        (peers.basalt("ucm", alpha=0.6), "extended_unified", (0.6, 1)),
        (peers.basalt("eucm", beta=1.1, alpha=0.6), "extended_unified", (0.6, 1.1)),
        (peers.basalt("ds", alpha=0.6, xi=-0.2), "double_sphere", (-0.2, 0.6)),
    ],
)
def test_wide_lenses(files, model, coefficients, load):
    rig = load(files).camera
    assert (rig.right.model, rig.right.distortion) == (model, pytest.approx(coefficients))
    np.testing.assert_allclose(rig.right.matrix, samples.K[1])
    np.testing.assert_allclose(rig.right_from_left, samples.RIGHT_FROM_LEFT, atol=1e-8)


@pytest.mark.parametrize(
    ("size", "scale", "shrunk"),
    [
        ((3840, 2160), 5, 1),
        ((3200, 1800), 4.2, 1),
        ((1280, 720), 2, 1),
        ((672, 376), 1, 1),
        ((640, 360), 2, 0.5),
        ((1920, 1080), 5, 0.5),
    ],
)
def test_a_zed_gets_the_section_for_its_images_or_for_twice_their_size(size, scale, shrunk, load):
    notes = []
    rig = load(peers.zed({"4k": 5, "QHDPLUS": 4.2, "HD": 2, "VGA": 1}), Images(size), notes).camera
    np.testing.assert_allclose(rig.right.matrix[:2], shrunk * scale * samples.K[1][:2])
    turn = cv2.Rodrigues(cv2.Rodrigues(samples.R)[0] / scale)[0]
    np.testing.assert_allclose(rig.right_from_left[:3], np.c_[turn, samples.T], atol=1e-9)
    assert rig.left.size == size
    assert ["half their size" in note for note in notes] == [True] * (shrunk != 1)


OLDER = {"k1": -0.07, "k2": 0.05, "p1": 2e-4, "p2": 1e-4, "k3": -0.02}
RATIONAL = {"k1": -1.4, "k2": 2.7, "k3": 0.1, "k4": -1.3, "k5": 2.5, "k6": 0.3, "p1": 4e-4, "p2": 0}
IN_OPENCVS_ORDER = (-1.4, 2.7, 4e-4, 0, 0.1, -1.3, 2.5, 0.3)
WIDE = {"k1": 0.06, "k2": -0.03, "k3": 0.01, "k4": -0.002}


@pytest.mark.parametrize(
    ("shared", "own", "model", "terms"),
    [
        (RATIONAL, {}, "pinhole", IN_OPENCVS_ORDER),  # the calibrator's
        (RATIONAL, OLDER, "pinhole", IN_OPENCVS_ORDER),  # the factory's
        (RATIONAL | {"p1": 0}, {}, "pinhole", (-1.4, 2.7, 0, *IN_OPENCVS_ORDER[3:])),
        (OLDER | {"k4": 0, "k5": 0, "k6": 0}, {}, "pinhole", tuple(OLDER.values())),
        (dict.fromkeys(RATIONAL, 0), OLDER, "pinhole", tuple(OLDER.values())),
        (None, {"k1": -0.17, "k2": 0.03}, "pinhole", (-0.17, 0.03, 0, 0, 0)),
        (WIDE, {}, "fisheye", tuple(WIDE.values())),
        (dict.fromkeys(RATIONAL, 0) | WIDE, OLDER, "fisheye", tuple(WIDE.values())),
        (None, WIDE, "fisheye", tuple(WIDE.values())),
    ],
)
def test_a_zeds_distortion_wherever_it_stands(shared, own, model, terms, load):
    rig = load(peers.zed(shared=shared, own=own), Images((672, 376))).camera
    assert {(lens.model, lens.distortion) for lens in (rig.left, rig.right)} == {(model, terms)}


def test_orb_slams_mount_is_the_raw_cameras_and_turns_with_the_rectified_one(load):
    in_raw_camera = np.array([0.3, -0.2, 2])
    mount = load(peers.orb_slam2(), RECTIFIED).imu_from_left
    np.testing.assert_allclose(
        mount @ [*samples.TURNS[0] @ in_raw_camera, 1], BODY_FROM[0] @ [*in_raw_camera, 1]
    )


@pytest.mark.parametrize("layout", [tarfile.GNU_FORMAT, tarfile.PAX_FORMAT, tarfile.USTAR_FORMAT])
def test_an_archive_with_long_paths_in_each_layout(layout, load):
    members = {f"{'x' * 120}/{name}": text for name, text in samples.ros().items()}
    assert_is_the_rig(load(peers.archive(members | {"notes": "text"}, layout)).camera)


@pytest.mark.parametrize(
    ("size", "expected"),
    [((320, 240), (205.25, 204.75, 161.125, 118.25)), ((640, 400), (410.5, 409.5, 322.25, 196.5))],
)
def test_an_oaks_binned_and_cropped_modes(size, expected, load):
    notes = []
    lens = load(peers.oak(), Images(size), notes).camera.left
    assert (lens.fx, lens.fy, lens.cx, lens.cy) == expected
    assert len(notes) == 1 and "for 640x480" in notes[0]


@pytest.mark.parametrize(
    "files",
    [
        peers.vins(imu=0),
        peers.vins(estimate_extrinsic=2),
        peers.basalt(poses=[np.eye(4), np.linalg.inv(samples.RIGHT_FROM_LEFT)]),
    ],
)
def test_a_body_that_is_no_imu_gives_no_mount(files, load):
    found = load(files)
    assert_is_the_rig(found.camera)
    assert found.imu_from_left is None


def test_a_stated_delay_is_what_the_imus_clock_adds_to_the_cameras(load):
    """Kalibr has t_imu = t_cam + shift, and VINS-Fusion and Basalt add theirs to a frame's too."""
    for files, old, new in (
        (samples.kalibr_through_imu(), "cam0:\n", "cam0:\n  timeshift_cam_imu: -0.1\n"),
        (peers.vins(), "imu: 1\n", "imu: 1\ntd: -0.1\n"),
        (peers.basalt(), '"resolution"', '"cam_time_offset_ns": -100000000, "resolution"'),
    ):
        assert load(files).imu_delay == 0
        stated = {name: text.replace(old, new) for name, text in files.items()}
        assert load(stated).imu_delay == pytest.approx(-0.1)


def test_eurocs_mount_goes_through_the_imus_own_file(tmp_path):
    texts = samples.euroc().values()
    paths = [save(tmp_path / f"cam{n}", {"sensor.yaml": text})[0] for n, text in enumerate(texts)]
    assert load_calibration(paths, RAW).imu_from_left is None
    save(tmp_path / "imu0", {"sensor.yaml": peers.storage({"T_BS": BODY_FROM[1]})})
    mount = load_calibration(paths, RAW).imu_from_left
    np.testing.assert_allclose(mount, samples.RIGHT_FROM_LEFT, atol=1e-9)


@pytest.mark.parametrize("rig", [(2, 3), (0, 2), (3, 1)])
@pytest.mark.parametrize(
    "name", ["/eye{}/image_raw", "eye{}/image_mono/compressed", "eye{}", "cam{}"]
)
def test_a_long_chain_goes_by_its_topics_or_the_folders_names(rig, name, load):
    images = Images(SIZE, names=tuple(map(name.format, rig)))
    assert_is_the_rig(load(long_chain(rig), images).camera)


def test_a_chain_of_two_says_so_if_its_topics_are_others(load):
    files = edited(samples.kalibr(), "  camera_model", "  rostopic: /old/image\n  camera_model")
    notes = []
    assert_is_the_rig(load(files, Images(SIZE, names=("/a/image", "/b/image")), notes).camera)
    assert "/old/image) are taken for /a/image and /b/image" in notes[0]


@pytest.mark.parametrize(
    "other",
    [
        *(tool() for tool in (peers.stella, peers.npz, peers.archive)),
        {"lens.yaml": "fx: 400\nk1: 0.1\nk2: 0.1\np1: 0.0\np2: 0.0\n"},
        {"lens.json": '{\n"k1": 0.1,\n"p2": 0.0,\n"t": 3\n}'},
        {"left_alone.yaml": samples.euroc()["left_sensor.yaml"]},
        {
            f"{number}.npz": peers.npz(K1=[1], K2=[1], T=[1], P1=[1])["stereo.npz"]
            for number in range(60)
        },
    ],
)
def test_no_other_file_hides_a_sound_pair(other, tmp_path):
    save(tmp_path, edited(other, "410.5", "400.5") if "stella.yaml" in other else other)
    save(tmp_path, samples.ros())
    assert_is_the_rig(load_calibration([tmp_path], RAW).camera)


def test_a_datasets_own_calibration_goes_before_settings_that_lie_nearer(tmp_path):
    save(tmp_path / "near", peers.orb_slam3_rectified())
    save(tmp_path / "far", samples.kalibr())
    assert_is_the_rig(
        find_calibration([[tmp_path / "near"], [tmp_path / "far"]], RAW, print).camera
    )


class Trap:
    def __reduce__(self):
        return pytest.fail, ("it was unpickled",)


def conflicted(files):
    return {n: f"<<<<<<< HEAD\n{t}=======\n{t}>>>>>>> topic\n" for n, t in files.items()}


def huge_header():
    member = tarfile.TarInfo("x")
    member.type, member.size = tarfile.GNUTYPE_LONGNAME, 2**31
    return {"calibrationdata.tar.gz": gzip.compress(member.tobuf(tarfile.GNU_FORMAT))}


def huge_image():
    member = tarfile.TarInfo("left-0000.png")
    member.size = 2**31
    return {"calibrationdata.tar.gz": gzip.compress(member.tobuf())}


def cut(files):
    return {name: data[:-30] for name, data in files.items()}


@pytest.mark.parametrize(
    ("files", "images", "cause"),
    [
        (conflicted(peers.zed()), RAW, "line 1: holds Git conflict markers"),
        (conflicted(samples.opencv_xml()), RAW, "Git conflict markers"),
        (peers.archive(conflicted(samples.ros())), RAW, "left.yaml, line 1: holds Git conflict"),
        (samples.opencv_xml(), Images((960, 720)), "but ones of about 644x473"),
        (samples.opencv_xml(), Images((512, 384)), "does not suit images of 512x384"),
        (
            peers.orb_slam2(raw=False),
            Images((1280, 480)),
            "640x480, but these are 1280x480; are they side",
        ),
        (peers.oak(), Images((800, 600)), "640x480, but these are 800x600"),
        (peers.zed({"HD": 2, "VGA": 1}), RAW, "no section for images of 640x480, only HD 1280x720"),
        (peers.zed(), Images((1280, 720)), "no section for images of 1280x720"),
        (edited(peers.zed(), "CV_VGA", "CV_HD"), RAW, "'stereo.cv_vga' is missing"),
        (edited(peers.orb_slam2(False), "Camera.bf", "Other.bf"), RAW, "one camera only"),
        (edited(peers.orb_slam2(False), "Viewer.PointSize", "DepthMapFactor"), RAW, "RGB-D"),
        (edited(peers.orb_slam2(False), "k1: 0.0", "k1: -0.2"), RAW, "must be 0"),
        (edited(peers.orb_slam2(), "bf: ", "bf: 1"), RAW, "Camera.bf puts the cameras"),
        (edited(peers.stella(), "setup: stereo", "setup: RGBD"), RAW, "one camera only"),
        (peers.vins(num_of_cam=1), RAW, "one camera only"),
        (edited(peers.vins(), '"cam1.yaml"', '"gone.yaml"'), RAW, "gone.yaml, which is not there"),
        (peers.vins("SCARAMUZZA"), RAW, "cam0.yaml: the lens model 'scaramuzza' is not supported"),
        (peers.basalt("fov", w=0.9), RAW, "'fov' is not supported"),
        (peers.basalt(poses=BODY_FROM[::-1]), RAW, "swapped"),
        (sphere_chain("ds", [0.6, -0.2]), RAW, "alpha from 0 to 1"),
        (sphere_chain("omni", [1.2], "equidistant"), RAW, "'omni-equidistant' is not supported"),
        (
            long_chain(),
            Images(SIZE, names=("left", "right")),
            "cam3: /eye3/image_raw.*--left-topic",
        ),
        (samples.kalibr(), Images(SIZE, names=("cam1", "cam2")), "are not those of cam1 and cam2"),
        (edited(peers.middlebury(), "doffs=0.0", "doffs=9"), RAW, "no rectified pair"),
        (edited(peers.opencv_in_millimetres(), "mm", "squares"), RAW, "the unit 'squares'"),
        (peers.npz(K1=np.array([Trap()])), RAW, "K1.npy: holds Python objects.*never unpickled"),
        (peers.npz(np.savez_compressed, K1=np.zeros(40_000)), RAW, "K1.npy: is over the limit"),
        (cut(peers.npz()), RAW, "damaged .npz"),
        (cut(peers.archive()), RAW, "damaged archive"),
        (peers.archive({"left.yaml": "#" * 300_000}), RAW, "left.yaml: is over the limit of 256"),
        (huge_header(), RAW, "over the limit of 256 KiB"),
        (huge_image(), RAW, "over the limit of 524,288 KiB"),
        (peers.archive({"ost.yaml": samples.ros()["left.yaml"]}), RAW, "one camera only"),
    ],
)
def test_a_fault_is_named_whether_the_file_or_its_folder_is_given(files, images, cause, tmp_path):
    for given in (save(tmp_path, files)[-1], tmp_path):
        with pytest.raises(InputError, match=cause) as error:
            load_calibration([given], images)
        assert str(tmp_path) in str(error.value)


def test_an_empty_file_is_named_as_such(tmp_path):
    with pytest.raises(InputError, match=r"SN1\.conf: is empty"):
        load_calibration(save(tmp_path, {"SN1.conf": ""}), RAW)


@pytest.mark.parametrize("tool", [*peers.TEXT_FORMATS, peers.middlebury])
def test_the_size_limit_holds_for_every_file(tool, tmp_path):
    files = tool()
    first = next(iter(files))
    paths = save(tmp_path, files | {first: files[first] + "\n" * 2**18})
    with pytest.raises(InputError, match="over the limit of 256 KiB"):
        load_calibration(paths[-1:], RAW)


def test_what_else_is_packed_stays_so(load):
    files = peers.npz(np.savez_compressed, map1=np.zeros(10**5), notes=np.array([Trap()]))
    assert_is_the_rig(load(files).camera)


@pytest.mark.skipif(not KITTI_06.exists(), reason="no evaluation data")
def test_kitti_06_in_every_form_gives_its_own_camera():
    own = list(vars(open_stereo(KITTI_06).camera).values())
    faults = {"faulty_merge_markers": "Git conflict", "faulty_other_resolution": "about 803x244"}
    second_pair = {"left_topic": "/cam2/image_raw", "right_topic": "/cam3/image_raw"}
    folders = sorted((DATA / "kitti_06_calibrations").iterdir())
    assert len(folders) > len(faults)
    for folder in folders:
        options = {"calibration": [folder]} | (second_pair if "second_pair" in folder.name else {})
        if folder.name in faults:
            with pytest.raises(InputError, match=faults[folder.name]):
                open_stereo(KITTI_06, **options)
        else:
            camera = open_stereo(KITTI_06, **options).camera
            assert list(vars(camera).values()) == pytest.approx(own, rel=1e-6), folder.name
