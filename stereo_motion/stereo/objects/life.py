"""How long a body is kept, and reported, once it is hidden or has stopped."""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.stereo.filtering.fusion import CLOSE_FIT
from stereo_motion.stereo.objects import body_table

_BY_SHAPE_S = 1.0  # for which its figure alone shows that it goes on
_PAUSE_S = 0.25  # of weak frames, through which it is still reported, or still on trial
_STOPPED_S, _WALKER_STOPPED_S = 1.5, 5.0  # for which it keeps its id
_COAST_PER_SECOND = 2.0  # of having been seen to move: a glimpse earns no long prediction
_MISSING_FRAMES = 2
_PROMISING_FRAMES = 3


def age(bodies: Array, measured: Array, moves: Array, dt: float) -> Array:
    """Run the clocks but `unseen_s`, and return which bodies are seen."""
    bodies["unmeasured_s"] = np.where(measured, 0, bodies["unmeasured_s"] + dt)
    on_figure, stopped = bodies["figure"] >= 0, bodies["still_s"] > 0
    seen = measured | (on_figure & (stopped | (bodies["unmeasured_s"] < _BY_SHAPE_S)))
    bodies["still_s"] = np.where(moves, 0, bodies["still_s"] + dt * (measured | (seen & stopped)))
    # A figure that stands still is watched on, with a clean record.
    idle = (bodies["id"] == 0) & on_figure & (bodies["significance"] <= CLOSE_FIT)
    for name in ("frames", "earlier", "evidence"):
        bodies[name][idle] = 0
    return seen


def is_over(bodies: Array, coast_time: float) -> Array:
    """Whether the bodies are to be forgotten."""
    stopped = bodies["still_s"] > np.where(body_table.walks(bodies), _WALKER_STOPPED_S, _STOPPED_S)
    patience = _PAUSE_S * (bodies["frames"] >= _PROMISING_FRAMES)
    failed = (bodies["figure"] < 0) & (bodies["unseen_s"] + bodies["still_s"] > patience)
    return np.where(bodies["id"] > 0, stopped | (bodies["unseen_s"] > coast_time), failed)


def is_moving_object(bodies: Array) -> Array:
    """Whether the bodies are confirmed, and have not stopped."""
    return (bodies["id"] > 0) & (bodies["still_s"] <= np.minimum(bodies["moved_s"], _PAUSE_S))


def is_reported(bodies: Array) -> Array:
    """Whether they are moving objects that are seen, or whose prediction can be believed."""
    earned = bodies["unseen_s"] <= _COAST_PER_SECOND * bodies["moved_s"]
    return is_moving_object(bodies) & earned & (bodies["missing"] < _MISSING_FRAMES)
