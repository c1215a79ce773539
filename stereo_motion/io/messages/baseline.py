"""Which baseline to believe, who disagrees with it, and what is wrong when there is none."""

import math
from collections.abc import Mapping

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError

# Beyond these, in metres, a baseline is more likely a mistaken unit than a rig.
_SHORTEST, _LONGEST = 0.002, 5.0
_SWAPPED = "the left and right topics are probably swapped"
_LEFTWARD = 0.7  # a cosine: a right camera within about 45 degrees of due left is swapped
_SAME_WITHIN = 1e-3  # relative: of the two cameras' stated positions
_AGREE_WITHIN = 0.02  # relative; a robot's description has the nominal baseline

# The sources of a baseline, as a sentence names them.
SETTING, FILE, INFO, TF = "the setting baseline", "the calibration", "CameraInfo's P", "/tf_static"


def settle_baseline(
    left: Array, right: Array, given: float, left_from_right: Array | None
) -> tuple[float, bool]:
    """The baseline, and whether the projection matrices failed to give it.

    `left` and `right` are the (x, y) positions that those matrices state. A `given` baseline
    goes before them, and the transform between the cameras' frames after them.
    """
    stated = float(right[0] - left[0])
    position = np.zeros(3) if left_from_right is None else left_from_right[:3, 3]
    distance = float(np.linalg.norm(position))
    if _SHORTEST <= stated <= _LONGEST:
        # Gazebo states each camera's distance from the first on their link, without its sign.
        # If that one is between the two, their sum is the baseline, and the transform shows it.
        between = _agree(left[0] + right[0], position[0]) and not _agree(stated, distance)
        return given or (distance if between else stated), False
    if distance >= _SHORTEST and position[0] < -_LEFTWARD * distance:
        raise InputError(
            f"/tf_static puts the right camera {distance:.3g} m to the left of the left one: "
            + _SWAPPED
        )
    if given or _SHORTEST <= distance <= _LONGEST:
        return given or distance, True
    raise InputError(
        f"{_fault(left, right)}. Correct the calibration, set `baseline` in metres, or join the "
        "two cameras' frames on /tf_static"
    )


def disagreement(taken: float, sources: Mapping[str, float]) -> str:
    """A sentence if a source differs from the baseline that was `taken` from the first to have it.

    A source that says 0 says nothing.
    """
    stated = {name: length for name, length in sources.items() if length >= _SHORTEST}
    others = [f"{name} gives {x:.4g} m" for name, x in stated.items() if not _agree(x, taken)]
    if not others:
        return ""
    origin = min(stated, key=lambda name: round(abs(stated[name] - taken), 9))
    return (
        f"the baseline is taken as {taken:.4g} m, from {origin}, but {' and '.join(others)}. "
        "All distances scale with it, so correct whichever is wrong"
    )


def _agree(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_AGREE_WITHIN)


def _fault(left: Array, right: Array) -> str:
    stated = right[0] - left[0]
    if abs(right[1] - left[1]) > abs(stated):
        return "P puts one camera above the other; only side-by-side rigs are supported"
    if not left[0] and not right[0]:
        return (
            "the baseline is 0: the right camera's P[3] (Tx) must be -fx * baseline; "
            "the cameras were probably calibrated one by one, not as a pair"
        )
    if abs(stated) < _SAME_WITHIN * abs(right[0]):
        return (
            f"both cameras have the same P[3] (Tx), for {abs(right[0]):.4g} m: "
            "the left one's must be 0"
        )
    if stated < 0 and left[0] > 0:
        return f"the left camera has the P[3] (Tx) of a right one: {_SWAPPED}"
    if stated < 0:
        return (
            f"the baseline is {stated:.4g} m: the right camera's P[3] (Tx) has the wrong sign "
            "(it must be -fx * baseline), or the cameras were swapped when they were calibrated"
        )
    if stated > _LONGEST:
        return f"the baseline is {stated:.4g} m: it is probably in millimetres or centimetres"
    return f"the baseline is {stated:.2g} m: P[3] (Tx) must be -fx * baseline, not -baseline"
