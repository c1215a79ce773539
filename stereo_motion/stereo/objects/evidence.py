"""The tests that a body must pass to be an object, and go on passing.

*It moves*: its filtered twist stands out from its own noise and the systematic error, by a
chi-squared test at the level of `GATE`.

*It has beaten its static rivals*: Wald's sequential test on the share of its vectors that the
tracker found contested. With m of those, and n others that the depth map bears out, the log odds
change by

    n log((1 - p_true) / (1 - p_false)) + m log(p_true / p_false)

It is believed above log(1 / `_ERROR_RATE`), and withdrawn below the negative of that.
"""

import numpy as np

from stereo_motion.arrays import Array, clip, how_many, lengths, which
from stereo_motion.stereo import table
from stereo_motion.stereo.ego.systematic_error import SystematicError
from stereo_motion.stereo.filtering.fusion import GATE
from stereo_motion.stereo.objects import body_table, shadows
from stereo_motion.stereo.objects.body_fit import Support
from stereo_motion.stereo.result import STATIC

_P_TRUE, _P_FALSE = 0.12, 0.6  # of a vector being contested, on a small body and on a phantom
_ERROR_RATE = 0.01
_DECISIVE = np.log(1 / _ERROR_RATE)
# A body's points share their faults, so one frame counts for this much at most, and all for this.
_ONE_FRAME, _ALL_FRAMES = 8.0, 20.0
_HALF_PACE = 0.6  # m/s
# Every figure is tested in every frame, so a first proof of motion takes a level of 0.003%.
_PROOF = 1.5 * GATE
_WELL_SEEN = 12  # points
_EARLIER = 2  # points that moved in the last frame, and so make it count


def weigh(
    bodies: Array, support: Support, points: Array, error: SystematicError, dt: float
) -> Array:
    """Add this frame to the bodies' records, and return which of them move."""
    count = support.count
    bodies["significance"] = error.significance(
        bodies["twist"], bodies["covariance"], bodies["centre"]
    )
    moves = (count > 0) & ((bodies["significance"] > GATE) | _walks_on(bodies))
    if not (how_many(moves) or how_many(bodies["frames"])):
        bodies["log_odds"] = 0
        return moves

    # Points that fitted nothing in the last frame were this body's before it had enough of them.
    first = moves & (bodies["frames"] == 0) & ~body_table.walks(bodies)
    earlier = first * (support.members & (points["misfits"] > 0)).sum(axis=1)
    bodies["earlier"] += earlier
    bodies["frames"] += moves
    bodies["evidence"] += moves * count + earlier
    bodies["moved_s"] += moves * (bodies["id"] > 0) * np.minimum(count / _WELL_SEEN, 1) * dt

    odds = np.minimum(bodies["log_odds"] + _log_ratio(bodies, support.members, points), _ALL_FRAMES)
    bodies["log_odds"] = odds * (bodies["frames"] > 0)
    return moves


def _log_ratio(bodies: Array, members: Array, points: Array) -> Array:
    rivalled = members & points["contested"]
    on_trial = (bodies["frames"] > 0) & (bodies["log_odds"] < _ALL_FRAMES) & (bodies["figure"] < 0)
    for row in which(on_trial & members.any(axis=1)):
        static = points["pixel"].compress((points["label"] == STATIC) & points["seen"], 0)
        rivalled[row, members[row]] |= shadows.flush(table.keep(points, members[row]), static)
    clear, contested = (members & points["borne_out"] & ~rivalled).sum(axis=1), rivalled.sum(axis=1)
    odds = clear * np.log((1 - _P_TRUE) / (1 - _P_FALSE)) + contested * np.log(_P_TRUE / _P_FALSE)
    return clip(odds, -_ONE_FRAME, _ONE_FRAME)


def _walks_on(bodies: Array) -> Array:
    """A known walker either walks or stands, and is taken to do whichever is likelier."""
    speed = lengths(body_table.velocity(bodies))
    return body_table.walks(bodies) & (bodies["id"] > 0) & (speed > _HALF_PACE)


def is_proved(bodies: Array) -> Array:
    """Whether the bodies have moved in two frames, and beaten their rivals."""
    twice = bodies["frames"] + (bodies["earlier"] >= _EARLIER) >= 2
    return twice & (bodies["significance"] > _PROOF) & (bodies["log_odds"] > _DECISIVE)


def is_refuted(bodies: Array) -> Array:
    """Whether their rivals have won."""
    return bodies["log_odds"] < -_DECISIVE
