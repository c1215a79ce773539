"""The node believes no frame or stamp blindly, names each fault, and keeps its odometry true."""

from dataclasses import replace

import numpy as np
from stereo_rig import SCENE, Rig, assert_moved_truly, matrix
from support.bad_streams import FAULTS

from stereo_motion.io.messages.standard import seconds
from stereo_motion.simulate import steady


def codes_since(ros, count):
    """The warnings in the diagnostics from that report on."""
    pairs = (pair for array in ros.diagnostics[count:] for pair in array.status[0].values)
    return {code for pair in pairs if pair.key == "warnings" for code in pair.value.split(",")}


def test_each_fault_is_named_and_costs_no_travel(ros, frames):
    rig = Rig(ros)
    rig.start({"queue_size": 20})
    for turn, (name, fault) in enumerate(FAULTS.items()):
        shift, reports = -1000.0 * turn, len(ros.diagnostics)  # going back starts the node anew
        spoiled = [replace(frame, stamp=frame.stamp + shift) for frame in fault.frames(frames)]
        first, answered = rig.play(spoiled[:5])[0], len(rig.odometry)
        for frame in spoiled[5:]:
            rig.send(frame)
        assert_moved_truly([first, rig.answer(spoiled[-1].stamp, answered)], frames[:10])
        stamps = [seconds(message.header.stamp) for message in rig.odometry[answered:]]
        assert max(stamps) == stamps[-1] and len(stamps) == 5 - ("ahead" in name), name
        ros.wait(lambda n=reports, code=fault.code: code in codes_since(ros, n), name)


def test_a_teleport_is_no_travel(ros, frames):
    rig = Rig(ros)
    rig.start()
    elsewhere = replace(SCENE, camera_path=steady((-0.5, 0, -0.6), (0.1, 0, 0.6), (0, 0.08, 0)))
    odometry = rig.play([*frames[:5], *(elsewhere.frame(number) for number in range(5, 8))])
    steps = np.diff([matrix(message)[:3, 3] for message in odometry], axis=0)
    assert np.abs(np.linalg.norm(steps, axis=1) - 0.061).max() < 0.01
    assert odometry[5].pose.covariance[0] > 0.7**2


def test_many_lost_images_are_named_with_their_remedy(ros, frames):
    rig = Rig(ros)
    rig.start()
    for number, frame in enumerate(frames[:13]):
        rig.send(frame, sides=(0,)) if number % 2 else rig.step(frame)
    assert "fastdds_large_images.xml" in ros.wait_for_status("images_lost: ")["message"]
    assert_moved_truly(rig.odometry, frames[:13])
