"""The ways in which a rig may differ from its calibration, and what each does to a sighting.

*Errors* are the numbers named below. A *pair* is (u, v) in the left image and (u, v) in the
right one, as the calibration rectifies them. Points run along the last axis. A twist is the static
world's as the camera sees it, at the moment of the frame.
"""

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoCamera, se3
from stereo_motion.kernels import twin_of
from stereo_motion.stereo import depth_map

# The right image is turned about x, y and z (rad), magnified (a share), and shifted along its rows
# and across them (focal lengths). It is exposed DELAY seconds after the left one, and the last row
# of each READOUT seconds after the first.
PITCH, YAW, ROLL, ZOOM, SHIFT, DROP, DELAY, READOUT = range(8)
# These move only the rows, and are estimated so that they are not taken for the above. SADDLE is a
# lens error that bends them as yaw does; real rigs have half a degree of it. The right camera is
# also LOWER and FURTHER ahead than it should be (baselines), as a delay at a steady speed puts it.
SADDLE, LOWER, FURTHER = range(8, 11)
ERRORS, TURN, TIMING = 11, slice(PITCH, ROLL + 1), slice(DELAY, READOUT + 1)
ROWS, DEPTH = [PITCH, ROLL, ZOOM, DROP], [YAW, SHIFT]  # what these errors mainly disturb
NO_ERRORS, AT_REST = np.zeros(ERRORS), np.zeros(6)


def flow_slopes(x: Array, y: Array, nearness: Array) -> Array:
    """How x, y and inverse depth on the plane z = 1 change with a small motion: (3, 6, N)."""
    zero, xy = 0 * x, x * y
    return np.array(
        [
            [nearness, zero, -x * nearness, -xy, 1 + x * x, -y],
            [zero, nearness, -y * nearness, -1 - y * y, xy, x],
            [zero, zero, -nearness * nearness, -y * nearness, x * nearness, zero],
        ]
    )


def warped(warp: Array, places: Array) -> Array:
    """Places (2, N) after a homography."""
    moved = warp[:, :2] @ places + warp[:, 2:]
    return moved[:2] / moved[2]


class RigModel:
    """The errors' effect on a rectified `camera` whose images have this size."""

    def __init__(self, camera: StereoCamera, size: tuple[int, int]) -> None:
        self.camera, self.size = camera, size
        # Between (u, v, disparity) and (x, y, inverse depth).
        self.scale = np.array([[camera.fx], [camera.fy], [camera.fx * camera.baseline]])
        self.centre = np.array([[camera.cx], [camera.cy], [0]])
        self._right_lens = np.array(
            [[camera.fx, 0, camera.cx + camera.cx_offset], [0, camera.fy, camera.cy], [0, 0, 1]]
        )
        self._to_right_plane = np.linalg.inv(self._right_lens)

    def on_plane(self, pixels: Array) -> Array:
        """(x, y, inverse depth) of (u, v, disparity)."""
        return (pixels - self.centre) / self.scale

    def warp(self, errors: Array, twist: Array) -> Array:
        """The homography from a sound right image to the one that is seen, for far things."""
        return self._right_lens @ _seen_from_sound(errors, twist) @ self._to_right_plane

    def pairs(self, pixels: Array, rows: Array, warp: Array) -> Array:
        """The pairs of `pixels` whose matches lay `rows` px lower in a right image so unwarped."""
        right = np.array([pixels[0] + self.camera.cx_offset - pixels[2], pixels[1] + rows])
        return np.concatenate([pixels[:2], warped(warp, right)])

    def travel(self, errors: Array, twist: Array) -> Array:
        """How far the world moves past the right camera during the delay, in baselines."""
        return errors[DELAY] * self._passing(twist)

    def corrected(self, pairs: Array, errors: Array, twist: Array) -> Array:
        """What a sound rig would have seen: (u, v, disparity), and the row error that is left."""
        return _corrected(self, pairs, errors, twist)

    def slopes(self, pixels: Array, twist: Array) -> Array:
        """How the result of `corrected` changes with the errors: (4, ERRORS, N)."""
        return _slopes(self, pixels, twist)

    def spin_slopes(self, pixels: Array, errors: Array) -> Array:
        """How it changes with the twist's spin: (4, 3, N)."""
        camera = self.camera
        x, y, nearness = self.on_plane(pixels)
        right = errors[DELAY] * flow_slopes(x - nearness * camera.baseline, y, nearness)[:, 3:]
        slopes = np.zeros((4, 3, len(x)))
        slopes[2], slopes[3] = camera.fx * right[0], -camera.fy * right[1]
        late = errors[READOUT] * self.lateness(y)
        slopes[:3] -= late * self.scale[:, None] * flow_slopes(x, y, nearness)[:, 3:]
        return slopes

    def corrected_map(self, cells: Array, errors: Array, twist: Array) -> Array:
        """A depth map of images that were unwarped already, with the timing taken out too."""
        if not cells.size:
            return cells
        cell = depth_map.cell_size(self.camera)
        places = np.indices(cells.shape, np.float32)[::-1]
        point = self.on_plane(np.array([*(places + 0.5) * cell, cells]).reshape(3, -1))
        tx, _, tz = self.travel(errors, twist)
        cells = (cells / (1 - tx + tz * point[0].reshape(cells.shape))).astype(np.float32)
        if not errors[READOUT]:
            return cells
        moved = errors[READOUT] * self.scale[:2] / cell * self._per_readout(point, twist)[:2]
        across, down = places + moved.reshape(places.shape).astype(np.float32)
        return cv2.remap(cells, across, down, cv2.INTER_NEAREST)

    def _per_readout(self, point: Array, twist: Array) -> Array:
        """How far the turn carries each point from the middle row's moment to its own row's."""
        x, y, nearness = point
        wx, wy, wz = twist[3:]
        closing = wy * x - wx * y
        flow = wy - wz * y + x * closing, wz * x - wx + y * closing, nearness * closing
        return self.lateness(y) * np.array(flow)

    def _passing(self, twist: Array) -> Array:
        return twist[:3] / self.camera.baseline + (0, twist[5], -twist[4])

    def lateness(self, y: Array) -> Array:
        """When rows are exposed after the middle one, as a share of the readout."""
        return (y * self.camera.fy + self.camera.cy) / self.size[1] - 0.5


def _seen_from_sound(errors: Array, twist: Array) -> Array:
    zoom = 1 + errors[ZOOM]
    lens = np.array([[zoom, 0, errors[SHIFT]], [0, zoom, errors[DROP]], [0, 0, 1]])
    return lens @ se3.rotation_matrix(errors[TURN] + errors[DELAY] * twist[3:])


@twin_of("corrected")
def _corrected(model: RigModel, pairs: Array, errors: Array, twist: Array) -> Array:
    camera = model.camera
    x, y = (pairs[:2] - model.centre[:2]) / model.scale[:2]
    unwarp = np.linalg.inv(_seen_from_sound(errors, twist)) @ model._to_right_plane
    right_x, right_y = warped(unwarp, pairs[2:])
    tx, ty, tz = model.travel(errors, twist)
    apart = (x - right_x) / (1 - tx + tz * right_x)
    row = right_y - y - errors[SADDLE] * right_x * y
    row -= (ty - errors[LOWER] - (tz - errors[FURTHER]) * right_y) * apart
    point = np.array([x, y, apart / camera.baseline])
    if errors[READOUT]:
        point -= errors[READOUT] * model._per_readout(point, twist)
    return np.vstack([point * model.scale + model.centre, row * camera.fy])


@twin_of("error_slopes")
def _slopes(model: RigModel, pixels: Array, twist: Array) -> Array:
    camera = model.camera
    x, y, nearness = point = model.on_plane(pixels)
    right_x = x - nearness * camera.baseline
    flow = flow_slopes(right_x, y, nearness)[:2]
    at_right = np.concatenate([model._passing(twist) * camera.baseline, twist[3:]])
    right = np.zeros((2, ERRORS, len(x)))
    right[:, TURN], right[:, ZOOM], right[:, DELAY] = flow[:, 3:], (right_x, y), at_right @ flow
    right[0, SHIFT] = right[1, DROP] = 1
    right[1, SADDLE:] = right_x * y, right_x - x, (x - right_x) * y
    slopes = np.zeros((4, ERRORS, len(x)))
    slopes[2], slopes[3] = camera.fx * right[0], -camera.fy * right[1]
    slopes[:3, READOUT] = -model.scale * model._per_readout(point, twist)
    return slopes
