"""Moving bodies, and the ground that they are about to cover, as points for a robot to avoid."""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import se3
from stereo_motion.stereo.result import MotionResult, MovingObject

OBSTACLE_DTYPE = np.dtype([*((name, "<f4") for name in ("x", "y", "z", "arrival")), ("id", "<u4")])

_SIGMAS = 2.0
_SPACING = 0.1  # m; Nav2 wants four points in a footprint
_MOST_CELLS = 20_000  # of one body's way; a longer one gets a wider spacing
# The lowest layer floats this high, as consumers drop points on the floor.
_LAYER, _MOST_LAYERS = 0.25, 8  # m


def obstacle_points(placed: MotionResult, horizon: float) -> Array:
    """Rows of OBSTACLE_DTYPE for the next `horizon` seconds, in the frame of `placed.pose`.

    `arrival` is the time until the body may be at a point, so 0 for the body itself.
    """
    clouds = [np.zeros(0, OBSTACLE_DTYPE)]
    for body in placed.objects:
        places, arrivals = _swept(body, placed.pose[:3, 2], horizon)
        cloud = np.empty(len(places), OBSTACLE_DTYPE)
        cloud["x"], cloud["y"], cloud["z"] = se3.apply(se3.invert(placed.pose), places).T
        cloud["arrival"], cloud["id"] = arrivals, body.id
        clouds.append(cloud)
    return np.concatenate(clouds)


def _travel_axes(body: MovingObject, robot_up: Array) -> Array:
    """Rows: the way it goes, across that, and up. The box is upright; the robot need not be."""
    axes = body.pose[:3, :3].T
    vertical = np.abs(axes @ robot_up).argmax()
    up = axes[vertical] * np.sign(axes[vertical] @ robot_up)
    level = body.velocity - up * (up @ body.velocity)
    speed = np.linalg.norm(level)
    along = level / speed if speed > 1e-6 else axes[vertical - 1]
    return np.array([along, np.cross(up, along), up])


def _swept(body: MovingObject, robot_up: Array, horizon: float) -> tuple[Array, Array]:
    """Points in the world, and their arrivals."""
    axes = _travel_axes(body, robot_up)

    def margin(covariance: Array) -> Array:
        return _SIGMAS * np.sqrt(np.abs(np.diag(axes @ covariance[:3, :3] @ axes.T)))[:2]

    speed, _, rise = axes @ body.velocity
    half = np.abs(axes @ body.pose[:3, :3]) @ body.size / 2
    # A rectangle whose edges each move at their own speed: the two lower, then the two upper.
    reach, spread = half[:2] + margin(body.pose_covariance), margin(body.twist_covariance)
    edges = np.tile(np.maximum(reach, _SPACING), 2)
    outward = np.tile(spread, 2) + speed * np.array([-1, 0, 1, 0])
    extent = edges + horizon * np.maximum(outward, 0)
    spacing = max(_SPACING, np.sqrt(np.prod(extent[:2] + extent[2:]) / _MOST_CELLS))
    back, right, front, left = np.round(extent / spacing).astype(int)
    cells = spacing * np.mgrid[-back : front + 1, -right : left + 1].reshape(2, -1).T
    # Half a cell more, so that the grid's rim is not inside the true one on average.
    beyond = np.hstack([-cells, cells]) - edges - spacing / 2
    arrivals = np.max(np.maximum(beyond, 0) / np.maximum(outward, 1e-9), axis=1)
    covered = (arrivals <= horizon) & (beyond <= arrivals[:, None] * outward + 1e-9).all(axis=1)
    cells, arrivals = cells[covered], arrivals[covered]

    lowest = min(_LAYER - half[2], 0)
    layers = int(np.clip(np.ceil((half[2] - lowest) / _LAYER), 1, _MOST_LAYERS))
    own = cells[arrivals == 0]
    heights = np.repeat(np.linspace(lowest, half[2], layers + 1)[1:], len(own))
    way = np.column_stack([cells, lowest + rise * arrivals])
    places = np.vstack([way, np.column_stack([np.tile(own, (layers, 1)), heights])])
    return body.pose[:3, 3] + places @ axes, np.append(arrivals, np.zeros(len(heights)))
