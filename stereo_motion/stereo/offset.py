"""The small error in every disparity that a rig has when its cameras are not quite as calibrated."""

_PRIOR = 0.5  # px
_WANDER = 0.01  # px per root second


class DisparityOffset:
    """A scalar Kalman filter. `value` is to be added to measured disparities."""

    def __init__(self) -> None:
        self.value, self._variance = 0.0, _PRIOR**2

    def learn(self, information: float, evidence: float, dt: float) -> None:
        """Take in one frame's measurement of the error in `value`, in information form."""
        self._variance = 1 / (1 / (self._variance + _WANDER**2 * dt) + information)
        self.value += self._variance * evidence
