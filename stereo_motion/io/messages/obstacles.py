"""Moving bodies, and the ground that they are about to cover, as points for a robot to avoid."""

import math

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import se3
from stereo_motion.stereo.result import MotionResult, MovingObject

OBSTACLE_DTYPE = np.dtype([*((name, "<f4") for name in ("x", "y", "z", "arrival")), ("id", "<u4")])

_SIGMAS = 2.0
# An unseen body's doubt grows as it might turn. The cloud allows no body to turn, and would soon
# cover the robot whenever someone had passed it. So the doubt stays about that of a walker in view.
_UNSEEN_DOUBT = 0.15, 0.1  # m, and m/s
_SPACING = 0.1  # m; Nav2 wants four points in a footprint
_MOST_CELLS = 20_000  # of one body's way; a longer one gets a wider spacing
# The lowest layer floats this high, as consumers drop points on the floor.
_LAYER, _MOST_LAYERS = 0.25, 8  # m
_SIDES = np.array([[-1], [1]])
_FORWARDS = _SIDES * (1, 0)


def obstacle_points(placed: MotionResult, horizon: float) -> Array:
    """Rows of OBSTACLE_DTYPE for the next `horizon` seconds, in the frame of `placed.pose`.

    `arrival` is the time until the body may be at a point, so 0 for the body itself.
    """
    # The doubt in a standing body's velocity would close a corridor, so it has only its place.
    up = placed.pose[:3, 2]
    swept = [_swept(body, up, 0 if body.standing else horizon) for body in placed.objects]
    cloud = np.empty(sum(len(arrivals) for _, arrivals in swept), OBSTACLE_DTYPE)
    if swept:
        places, cloud["arrival"] = (np.concatenate(each) for each in zip(*swept, strict=True))
        cloud["x"], cloud["y"], cloud["z"] = ((places - placed.pose[:3, 3]) @ placed.pose[:3, :3]).T
        cloud["id"] = np.array([body.id for body in placed.objects]).repeat(
            [len(each) for each, _ in swept]
        )
    return cloud


def _travel_axes(body: MovingObject, robot_up: Array) -> Array:
    """Rows: the way it goes, across that, and up. The box is upright; the robot need not be."""
    axes = body.pose[:3, :3].T
    vertical = np.abs(axes @ robot_up).argmax()
    up = axes[vertical] * np.sign(axes[vertical] @ robot_up)
    level = body.velocity - up * (up @ body.velocity)
    speed = math.hypot(*level)
    along = level / speed if speed > 1e-6 else axes[vertical - 1]
    return np.array([along, se3.skew(up) @ along, up])


def _swept(body: MovingObject, robot_up: Array, horizon: float) -> tuple[Array, Array]:
    """Points in the world, and their arrivals."""
    axes = _travel_axes(body, robot_up)

    def margin(covariance: Array, unseen: float) -> Array:
        doubt = np.sqrt(np.abs((axes @ covariance[:3, :3] @ axes.T).diagonal()[:2]))
        return _SIGMAS * (np.minimum(doubt, unseen) if body.state == "coasting" else doubt)

    speed, _, rise = axes @ body.velocity
    half = np.abs(axes @ body.pose[:3, :3]) @ body.size / 2
    # A rectangle whose edges each move at their own speed: the two lower, then the two upper.
    now, rate = map(margin, (body.pose_covariance, body.twist_covariance), _UNSEEN_DOUBT)
    edges = np.maximum(half[:2] + now, _SPACING)
    # The two doubts add in quadrature. A straight edge to their sum at the horizon holds both.
    outward = (np.hypot(now, rate * horizon) - now) / (horizon or 1) + speed * _FORWARDS
    extent = edges + horizon * np.maximum(outward, 0)
    spacing = max(_SPACING, math.sqrt(math.prod(extent[0] + extent[1]) / _MOST_CELLS))
    along, across = (
        np.arange(-round(low), round(high) + 1) * spacing
        for low, high in (extent / spacing).T.tolist()
    )
    # Half a cell more, so that the grid's rim is not inside the true one on average.
    beyond = [
        _SIDES * cells - edge - spacing / 2
        for cells, edge in zip((along, across), edges, strict=True)
    ]
    waits = [
        np.maximum(*np.maximum(beyond[i], 0) / np.maximum(outward[:, i, None], 1e-9))
        for i in (0, 1)
    ]
    arrivals = np.maximum(waits[0][:, None], waits[1])
    # Only the rear edge can move inwards, and so leave a cell before the side has reached it.
    covered = (arrivals <= horizon) & (beyond[0][0, :, None] <= arrivals * outward[0, 0] + 1e-9)
    rows, columns = covered.nonzero()
    arrivals, lowest = arrivals[covered], min(_LAYER - half[2], 0)
    way = np.array([along[rows], across[columns], lowest + rise * arrivals]).T

    layers = min(max(math.ceil((half[2] - lowest) / _LAYER), 1), _MOST_LAYERS)
    lifts = np.arange(1, layers + 1)[:, None, None] * (0, 0, (half[2] - lowest) / layers)
    own = (way.compress(arrivals == 0, 0) + lifts).reshape(-1, 3)
    return body.pose[:3, 3] + np.concatenate([way, own]) @ axes, np.concatenate(
        [arrivals, np.zeros(len(own))]
    )
