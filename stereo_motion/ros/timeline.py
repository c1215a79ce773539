"""What a new stamp means: the next frame, a stray one, or a jump in time."""

from typing import Literal

Step = Literal["next", "skip", "back", "ahead"]

_SMALL_STEP_BACK = 0.5  # seconds


class Timeline:
    """Follows the stamps of the frames that were used."""

    def __init__(self) -> None:
        self._latest: float | None = None
        self._stray: float | None = None

    def step(self, stamp: float, max_gap: float) -> Step:
        """Classify a stamp. After "back" and "ahead" the estimator has to start anew.

        A repeated stamp is skipped, and so is one frame that comes a little late. If the next
        one follows on from that, time has gone back.
        """
        latest, stray, self._stray = self._latest, self._stray, None
        if latest is None or stamp > latest:
            self._latest = stamp
            return "ahead" if latest is not None and stamp - latest > max_gap else "next"
        if latest - stamp > _SMALL_STEP_BACK or (stray is not None and stray < stamp < latest):
            self._latest = stamp
            return "back"
        self._stray = stamp
        return "skip"
