"""worlds/aerial.sdf without Gazebo: its ground, its two cars and its shelter, from any camera."""

from functools import cache
from pathlib import Path

import cv2
import numpy as np

from stereo_motion.geometry import Lens, se3
from stereo_motion.io.messages.odom_frame import BODY_FROM_OPTICAL

LENS = Lens((640, 480), 585.8, 585.8, 319.5, 239.5)
_GROUND_METRES = 200
_RED, _GLASS, _CONCRETE = (25, 25, 200), (40, 30, 25), (170, 175, 175)
# Forward offset, height of the middle, size and colour.
_PARTS = (
    (0.0, 0.5, (4.4, 1.8, 0.8), _RED),
    (-0.3, 1.1, (2.6, 1.6, 0.5), _GLASS),
    (-0.4, 1.4, (1.5, 1.6, 0.1), _RED),
)
_CORNERS = np.array([(x, y, z) for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)]) / 2


@cache
def ground():
    return cv2.imread(str(Path(__file__).parents[2] / "worlds/textures/ground.png"))


def level_pose(place, height, heading):
    turn = se3.rotation_matrix(np.array([0, 0, heading]))
    return se3.rigid(turn, np.array([place.real, place.imag, height]))


def gimbal(pitch, yaw):
    """From the optical frame into the body's."""
    turn = se3.exp(np.array([0, 0, 0, 0, 0, yaw])) @ se3.exp(np.array([0, 0, 0, 0, pitch, 0]))
    return turn @ BODY_FROM_OPTICAL


def car(time):
    """The target's place and velocity, as x + iy."""
    place = -44j * np.exp(0.2j * time)
    return place, 0.2j * place


def other_car(time):
    place = 40 * np.exp(-0.15j * time)
    return place, -0.15j * place


def _outline(camera, place, heading, height, size, lens):
    points = se3.apply(se3.invert(camera) @ level_pose(place, height, heading), _CORNERS * size)
    if points[:, 2].min() < 1:
        return np.full((1, 2), -100.0)
    return (points @ lens.matrix.T)[:, :2] / points[:, 2:]


def render(time, camera, shelter=(), lens=LENS):
    """The image, and the target's box. `shelter` has the times at which roofs are over it."""
    scale = len(ground()) / _GROUND_METRES
    to_texels = np.array([[scale, 0, len(ground()) / 2], [0, -scale, len(ground()) / 2], [0, 0, 1]])
    warp = lens.matrix @ se3.invert(camera)[:3, [0, 1, 3]] @ np.linalg.inv(to_texels)
    image = cv2.warpPerspective(ground(), warp, lens.size, borderMode=cv2.BORDER_REFLECT)

    def paint(place, velocity, parts):
        outlines = []
        for ahead, height, size, colour in parts:
            middle = place + ahead * velocity / abs(velocity)
            outlines.append(_outline(camera, middle, np.angle(velocity), height, size, lens))
            hull = cv2.convexHull((16 * outlines[-1].clip(-1e4, 1e4)).astype(np.int32))
            cv2.fillConvexPoly(image, hull, colour, cv2.LINE_AA, 4)
        return np.vstack(outlines)

    paint(*other_car(time), _PARTS)
    target = paint(*car(time), _PARTS)
    for place, velocity in map(car, shelter):
        paint(place * 42 / 44, velocity, [(0.0, 3.0, (9.5, 12.0, 0.2), _CONCRETE)])
    noise = np.random.default_rng(round(1000 * time)).integers(0, 5, image.shape, np.uint8)
    return cv2.add(image, noise), np.r_[target.min(0) + 0.5, np.ptp(target, axis=0)]
