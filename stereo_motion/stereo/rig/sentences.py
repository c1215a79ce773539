"""The warnings about a rig and its frames: a code, and a sentence with cause and remedy."""

_UNTRUSTED = "so the results are not to be trusted"

MISALIGNED = {
    "rig_misaligned": "the two images do not line up, and no small turn of a camera makes them, "
    f"{_UNTRUSTED}; check that the calibration is this camera's, that raw images are not taken "
    "for rectified or the reverse, and that the cameras are in sync"
}
BEYOND_INFINITY = {
    "rig_misaligned": f"most things seem to lie beyond infinity, {_UNTRUSTED}; left and right are "
    "probably swapped, or else a camera is turned by degrees: swap them, or calibrate again"
}
RESTLESS = {
    "rig_misaligned": f"the right image keeps shifting against the left one, {_UNTRUSTED}; "
    "fasten the cameras, and trigger both from one clock"
}
OWN_BODY = {
    "own_body": "a part of the vehicle itself is in view, and moves with the camera; it is being "
    "ignored; to have it ignored from the first frame, give a mask, or aim the camera past it"
}
PROJECTOR = {
    "projector": "the images are covered in a projector's dots, which move with the camera; they "
    "are filtered out, at a cost in accuracy; turn the emitter off (RealSense: emitter_enabled 0)"
}
TWINS = {
    "no_depth": "the left and right images are the same, so nothing has a depth and no motion is "
    "measured; see that the two topics, folders or videos are of different cameras"
}
TOO_FAR = {
    "no_depth": "everything in view is too far away for this baseline, with under 1.5 px of "
    "disparity, so turns are measured but distances and speeds are a guess; go nearer, or use a "
    "wider baseline or a longer lens"
}
OUT_OF_RANGE = {
    "no_depth": "the depth image has no values where the image has corners, so turns are measured "
    "but distances and speeds are a guess; bring things within the sensor's range, turn its "
    "projector on, and check max_depth"
}
LITTLE_TEXTURE = {
    "little_texture": "the view has too few corners to show every direction of motion, so the pose "
    "is partly predicted and its covariance grows; aim the camera at more texture, or add an IMU"
}
BAD_FRAMES = {
    "bad_frames": "a frame fitted neither the one before it nor the one after, and was left out; "
    "if this recurs, look for torn or corrupt images, and check the cable and the USB bandwidth"
}
BAD_STAMPS = {
    "bad_stamps": "some stamps are out of step with the camera's pace, as when images are stamped "
    "on arrival; the pace is used in their place; have the driver stamp the time of exposure"
}


def frozen(sides: list[str]) -> dict[str, str]:
    """For "left", "right" or both, whose images repeat."""
    return {
        "frozen": f"the {' and '.join(sides)} images repeat under new stamps, so the pose is "
        "predicted meanwhile; restart the driver, or have it publish at the camera's own rate"
    }


def wrong_scale(metres: float, units: float) -> dict[str, str]:
    """For depth images whose median is so far, when so many units are taken for a metre."""
    return {
        "depth_scale": f"at {units:g} units a metre the median depth is {metres:.3g} m, which is "
        "outside the range of depth cameras, so all distances are probably wrong; give the units "
        "in a metre with --depth-scale or depth_scale (1000 for millimetres, 1 for metres)"
    }


def blind(side: str) -> dict[str, str]:
    """For a "left" or "right" camera that shows nothing while the other does."""
    return {
        "camera_blind": f"the {side} camera shows nothing while the other one does, so the pose is "
        "predicted; see whether its lens is covered or dazzled, and check its exposure and cable"
    }


def corrected(off_px: tuple[float, float] | None, readout: float = 0.0) -> dict[str, str]:
    """For rows and disparities that are off by so much, and a readout time in seconds, if any."""
    found = []
    if off_px:
        found.append(
            f"the cameras are not aligned as calibrated (rows off by {off_px[0]:.1f} px, "
            f"disparities by {off_px[1]:.1f} px), as after a knock; this is being corrected; "
            "calibrate again, or use the calibration that was learnt"
        )
    if readout:
        found.append(
            f"the images have a rolling shutter of {1e3 * abs(readout):.0f} ms; its effect in "
            "turns is being corrected; for fast motion use a global shutter"
        )
    return {"rig_corrected": ". Also, ".join(found)} if found else {}


def delayed(delay: float) -> dict[str, str]:
    """For a right camera that is exposed so many seconds after the left one."""
    return {
        "out_of_sync": f"the right camera is exposed {1e3 * abs(delay):.1f} ms "
        f"{'after' if delay > 0 else 'before'} the left one; this is being corrected, for the "
        "static world only; trigger both cameras from one clock"
    }


def a_frame_late(side: str) -> dict[str, str]:
    """For "left" or "right" images that show the moment of the pair before."""
    other = "left" if side == "right" else "right"
    return {
        "out_of_sync": f"the {side} images are a frame late: each shows about the moment of the "
        f"{other} image before, {_UNTRUSTED}; pair each {other} image with the next {side} one, "
        "or mend the stamps"
    }
