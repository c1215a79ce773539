"""`stereo_motion_node` with the calibrations and encodings that cameras really send."""

from copy import deepcopy
from dataclasses import replace

import cv2
import numpy as np
import pytest
from encodings_of_images import ENCODINGS, encoded
from ffmpeg_image_transport_msgs.msg import FFMPEGPacket
from sensor_msgs.msg import CompressedImage
from stereo_rig import SCENE, Rig, assert_moved_truly, in_odom, matrix
from support import peer_samples, video_packets

from stereo_motion.geometry import se3

FX, WIDTH, HEIGHT = SCENE.camera.fx, *SCENE.size
RAW = {f"{side}/image_rect": f"{side}/image_raw" for side in ("left", "right")}


def edited(frames, change):
    return [replace(f, left=change(f.left, 0), right=change(f.right, 1)) for f in frames]


def replay(rig, frames):
    """Play frames long after all earlier ones, so that tracking starts anew."""
    return rig.play(frames, shift=100 * (len(rig.odometry) + 1))


def test_camera_info_latched_once_before_the_start_then_changed(ros, frames):
    rig = Rig(ros, latched=True)
    for info in rig.infos:
        info.header.frame_id = "left_optical"
    rig.send_infos()
    infos, rig.infos = rig.infos, ()
    rig.start()
    before = rig.play(frames[:4])
    assert_moved_truly(before, frames[:4])

    # The driver crops and bins: the matrices stay those of the whole sensor.
    for info in infos:
        info.binning_x = info.binning_y = 2
        info.roi.x_offset, info.roi.y_offset, info.roi.width, info.roi.height = 40, 16, 360, 240
    small = edited(frames, lambda image, _: cv2.resize(image[16:, 40:], (180, 120), None, 0, 0, 3))
    rig.send(small[4])
    assert "180x120" in ros.wait_for_status("calibration is for 400x256")["message"]
    rig.infos = infos
    after = rig.play(small[5:])
    np.testing.assert_allclose(matrix(after[0]), matrix(before[-1]), atol=1e-9)
    assert_moved_truly(after, frames[5:], within=0.04)


def test_images_wait_for_a_camera_info_that_is_sent_once(ros, frames):
    rig = Rig(ros)
    infos, rig.infos = rig.infos, ()
    rig.start()
    rig.send(frames[0])
    rig.count("pairs", 1)
    for publisher, info in zip(rig.info_publishers, infos, strict=True):
        publisher.publish(info)
    assert_moved_truly([rig.answer(frames[0].stamp), *rig.play(frames[1:4])], frames[:4])


def test_faulty_baselines_are_named_and_then_settled(ros, frames):
    rig, tx = Rig(ros), -FX * SCENE.baseline
    left, right = rig.infos
    rig.start()
    faults = {
        "baseline is 0": (0, 0),
        "same P[3]": (tx, tx),
        "wrong sign": (0, -tx),
        "millimetres": (0, 1000 * tx),
        "swapped": (tx, 0),
    }
    for number, (cause, (left.p[3], right.p[3])) in enumerate(faults.items()):
        rig.insist(frames[0], lambda cause=cause: cause in ros.status()["message"], 1 + 99 * number)
        assert ros.status()["level"] == 2
    assert not rig.odometry

    left.p[3] = right.p[3] = 0
    assert ros.set_parameter("stereo_motion_node", "baseline", SCENE.baseline).successful
    assert_moved_truly(replay(rig, frames[:4]), frames[:4])

    assert ros.set_parameter("stereo_motion_node", "baseline", 0.0).successful
    rig.join(("left_optical", "right_optical", se3.rigid(np.eye(3), [SCENE.baseline, 0, 0])))
    assert_moved_truly(replay(rig, frames[:4]), frames[:4])

    left.k[:] = left.p[:] = 0
    rig.insist(frames[0], lambda: "left camera's calibration: K and P" in ros.status()["message"])


def test_swapped_images_are_named(ros, frames):
    rig = Rig(ros)
    rig.start()
    swapped = replace(frames[0], left=frames[0].right, right=frames[0].left)
    rig.insist(swapped, lambda: "left and right images look swapped" in ros.status()["message"])


def through_lens(info, turn):
    """Maps that turn the scene's ideal image into that of a distorting, turned camera."""
    pixels = np.mgrid[:HEIGHT, :WIDTH][::-1].reshape(2, -1).T.astype(float)[:, None]
    module = cv2.fisheye if info.distortion_model == "equidistant" else cv2
    k, p = info.k.reshape(3, 3), info.p.reshape(3, 4)[:, :3].copy()
    ideal = module.undistortPoints(pixels, k, np.array(info.d), R=turn, P=p)
    return ideal.reshape(HEIGHT, WIDTH, 2).astype(np.float32)


def test_raw_images_are_rectified(ros, frames):
    rig = Rig(ros, "image_raw")
    rig.start(remaps=RAW)
    turns = [se3.rotation_matrix(np.array(v)) for v in ([0.0, 0, 0], [0.01, -0.02, 0.015])]
    for model, coefficients in {
        "plumb_bob": [-0.2, 0.05, 0.001, -0.002, 0.0],
        "rational_polynomial": [0.1, 0.02, 0.001, 0.0, 0.0, 0.3, 0.01, 0.0],
        "equidistant": [0.03, -0.01, 0.0, 0.0],
    }.items():
        for info, turn in zip(rig.infos, turns, strict=True):
            info.distortion_model, info.d, info.r[:] = model, coefficients, turn.ravel()
            info.k[0] = info.k[4] = 1.25 * FX
        maps = list(map(through_lens, rig.infos, turns))
        raw = edited(frames[:6], lambda image, side, m=maps: cv2.remap(image, m[side], None, 1))
        assert_moved_truly(replay(rig, raw), frames[:6])


def test_rectified_images_are_left_alone_and_principal_points_may_differ(ros, frames, offline):
    rig = Rig(ros)
    for info in rig.infos:
        info.d, info.k[0] = [-0.3, 0.1, 0.0, 0.0, 0.0], 1.3 * FX
    rig.start()
    last = rig.play(frames[:4])[-1]
    np.testing.assert_allclose(matrix(last), in_odom(offline[3].pose), atol=1e-9)

    rig.infos[1].p[2] += 12
    shifted = edited(frames[:6], lambda image, side: np.roll(image, 12 * side, axis=1))
    assert_moved_truly(replay(rig, shifted), frames[:6])


def test_every_encoding_gives_the_same_motion_and_bad_images_are_counted(ros, frames):
    rig = Rig(ros)
    rig.start()
    for encoding in ENCODINGS:
        rig.encode = lambda header, image, name=encoding: encoded(image, name, header, 3, True)
        assert_moved_truly(replay(rig, frames[:3]), frames[:3])

    good = encoded(frames[0].left, "mono8")
    faults = {
        "truncated": {"data": good.data[:1000]},
        "is empty": {"width": 0},
        "its step is 7": {"step": 7},
        "over the limit": {"height": 2**31},
        "'32FC7' cannot be converted": {"encoding": "32FC7"},
    }
    for number, (cause, fields) in enumerate(faults.items(), 1):

        def broken(header, _, fields=fields):
            message = deepcopy(good)
            for name, value in {"header": header, **fields}.items():
                setattr(message, name, value)
            return message

        rig.encode = broken
        rig.send(frames[0], number)
        ros.wait_for_status(cause)
    assert rig.count("skipped", len(faults)) == len(faults)
    rig.encode = lambda header, image: encoded(image, "mono8", header)
    assert_moved_truly(replay(rig, frames[:3]), frames[:3])


@pytest.mark.parametrize("topic", ["image_rect/compressed", "image_rect"])
def test_compressed_images_are_found_and_give_the_same_result(ros, frames, offline, topic):
    # The node starts first, so it has subscribed to plain images by the time that these come.
    ros.start("stereo_motion_node")
    ros.wait(lambda: ros.node.count_subscribers("right/image_rect"))
    rig = Rig(ros, topic, CompressedImage)
    rig.encode = lambda header, image: CompressedImage(
        header=header, format="mono8; png compressed ", data=bytes(cv2.imencode(".png", image)[1])
    )
    rig.connect()
    last = rig.play(frames[:4])[-1]
    np.testing.assert_allclose(matrix(last), in_odom(offline[3].pose), atol=1e-9)


def test_side_by_side_images_with_a_calibration_file_and_no_camera_info(
    ros, frames, offline, tmp_path
):
    camera = dict(vars(SCENE.camera), bf=FX * SCENE.baseline)
    (tmp_path / "orb.yaml").write_text(peer_samples.storage(peer_samples.dotted("Camera", camera)))
    rig = Rig(ros)
    rig.images, rig.info_publishers = rig.images[:1], []
    rig.start(
        {"side_by_side": True, "calibration_files": str(tmp_path / "typo.yaml"), "images": "RAW"}
    )
    joined = [replace(frame, left=np.hstack([frame.left, frame.right])) for frame in frames[:4]]
    rig.send(joined[0], sides=[0])
    ros.wait_for_status("typo.yaml: cannot be read")
    assert ros.set_parameter("stereo_motion_node", "calibration_files", str(tmp_path)).successful
    last = rig.play(joined, sides=[0])[-1]
    np.testing.assert_allclose(matrix(last), in_odom(offline[3].pose), atol=1e-9)


def test_video_packets_are_found_and_decoded(ros, frames):
    rig = Rig(ros, "image_rect/ffmpeg", FFMPEGPacket)
    rig.encode = lambda header, data: FFMPEGPacket(header=header, encoding="libx264", data=data)
    rig.start()
    sides = ([getattr(frame, side) for frame in frames[:8]] for side in ("left", "right"))
    left, right = (dict(video_packets.packets(images, "h264")) for images in sides)
    coded = [replace(frames[n], left=left[n], right=right[n]) for n in range(8)]
    rig.send(coded[3])  # it joins a stream that is under way
    assert_moved_truly(rig.play(coded[4:]), frames[4:8])
    assert rig.count("undecoded_packets", 2) == 2


def test_a_baseline_that_tf_contradicts_is_warned_of_until_the_user_chooses_one(ros, frames):
    rig = Rig(ros)
    rig.join(("left_optical", "right_optical", se3.rigid(np.eye(3), np.array([0.3, 0, 0]))))
    node = rig.start()
    said = "taken as 0.25 m, from CameraInfo's P, but /tf_static gives 0.3 m"
    rig.insist(frames[0], lambda: said in ros.status()["message"])
    assert ros.set_parameter("stereo_motion_node", "baseline", 0.3).successful
    rig.insist(frames[0], lambda: ros.status()["message"] == "tracking", first_stamp=1000.0)
    assert node.log.count("0.3 m, from the setting baseline, but CameraInfo's P gives 0.25") == 1
