"""What one frame shows, before anything is decided about it."""

from dataclasses import dataclass, field

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.stereo.filtering.twists import Prediction
from stereo_motion.stereo.filtering.vectors import MotionVectors
from stereo_motion.stereo.neighbours import Places


@dataclass(frozen=True, eq=False)
class Observation:
    """One row a feature in `points`, `places` and `vectors`."""

    prediction: Prediction
    points: Array  # rows of POINT, which the stages update in place
    places: Places
    vectors: MotionVectors  # on top of the predicted motion
    # Once the local filters have run: the members of those that passed, and all such points.
    consistent: Array = field(default_factory=lambda: np.zeros((0, 0), int))
    vouched: Array = field(default_factory=lambda: np.zeros(0, bool))

    @property
    def dt(self) -> float:
        """Seconds since the last frame."""
        return self.prediction.dt

    @property
    def labels(self) -> Array:
        """Each point's STATIC, UNDECIDED or body's key: a view that may be written to."""
        return self.points["label"]
