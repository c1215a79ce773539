"""The camera's own steady pace, against which a stamp can be seen to be wrong.

An image that is stamped on arrival is late now and then, and the next one then follows at once.
"""

import math
from collections import deque
from statistics import median

_REMEMBERED, _FEWEST_STEPS = 15, 3
_ON_TIME = 0.07  # periods by which a sound stamp may be off
_LATE = 0.25  # periods by which a stamp must be off before the motion is asked
_TOO_SOON = 0.35  # periods
_CATCHING_UP = 3  # steps, within which late stamps are back in step


class Pace:
    """`period` is the usual step in seconds, or None if the stamps keep to none."""

    def __init__(self) -> None:
        self.period: float | None = None
        self._steps: deque[float] = deque(maxlen=_REMEMBERED)
        self._owed: list[float] = []  # the steps since the stamps were last in step
        self._doubted = 0  # for so many more steps

    def note(self, step: float) -> None:
        """Take in the seconds from one stamp to the next."""
        if math.isfinite(step):
            self._steps.append(step)
        if len(self._steps) >= _FEWEST_STEPS:
            usual = median(self._steps)
            regular = sum(abs(each / usual - 1) < _LATE for each in self._steps)
            self._check_return(usual)
            self.period = usual if 2 * regular > len(self._steps) and not self._doubted else None

    def _check_return(self, usual: float) -> None:
        """Stamps that never make up for an odd step are true: the camera has no steady pace."""
        self._owed.append(self._steps[-1])
        periods, self._doubted = sum(self._owed) / usual, max(self._doubted - 1, 0)
        if abs(periods - round(periods)) < _LATE:
            self._owed.clear()
        elif len(self._owed) == _CATCHING_UP:
            self._owed, self._doubted = [], 2 * _REMEMBERED

    def at_least(self, dt: float) -> float:
        """The time since the last frame, or one period if no camera could have been so quick."""
        return self.period if self.period and dt < _TOO_SOON * self.period else dt

    def by_motion(self, dt: float, travelled: float | None, suspect: bool) -> float:
        """The time since the last frame, of which the motion says that it is `travelled`.

        The stamps are believed unless they are out of step, and the motion shows a whole number of
        periods that is less. Frames that were dropped leave the stamps in step. Stamps that are
        `suspect` already need less against them.
        """
        if not self.period or (travelled is None and not suspect):
            return dt
        stamped = dt / self.period
        shown = math.floor(stamped) if travelled is None else travelled / self.period
        whole = max(round(shown), 1)
        is_late = stamped - whole > _LATE and abs(stamped - round(stamped)) > _ON_TIME
        is_shown = (1 if suspect else 2) * abs(shown - whole) < abs(shown - stamped)
        return whole * self.period if is_late and is_shown else dt
