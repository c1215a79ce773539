"""Give rendered frames the faults of real rigs."""

from dataclasses import replace

import cv2
import numpy as np

from stereo_motion.geometry import se3


def warped(image, matrix):
    return cv2.warpPerspective(
        image, matrix, image.shape[::-1], flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE
    )


def turn(camera, degrees):
    """The homography of a camera whose view is turned by this rotation vector."""
    lens = np.array([[camera.fx, 0, camera.cx], [0, camera.fy, camera.cy], [0, 0, 1]])
    return lens @ se3.rotation_matrix(np.radians(degrees)) @ np.linalg.inv(lens)


def shift(u, v):
    return np.array([[1.0, 0, u], [0, 1, v], [0, 0, 1]])


def with_right(frames, matrix, first=0):
    """The frames with their right images warped, from the `first` on."""
    return frames[:first] + [replace(f, right=warped(f.right, matrix)) for f in frames[first:]]


def with_both(frames, change):
    """`change(image, number, side)` makes each new image."""
    return [
        replace(frame, left=change(frame.left, n, 0), right=change(frame.right, n, 1))
        for n, frame in enumerate(frames)
    ]


def codes(results):
    return {code for result in results for code in result.warnings}


def learnt_turn(result):
    return [result.health[f"rig_{axis}_deg"] for axis in ("pitch", "yaw", "roll")]
