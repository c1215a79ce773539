"""Every vehicle's path through a recording, found with hindsight and in bounded memory."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from stereo_motion.aerial.traffic.fleet import Fleet
from stereo_motion.aerial.traffic.grouping import contrast
from stereo_motion.aerial.traffic.scale import Scale
from stereo_motion.aerial.traffic.steps import Step
from stereo_motion.arrays import Array

_RUN, _MARGIN = 160, 40  # steps that are grouped at once; those at each end that are only context
_LOOK_EVERY = 4  # steps between looks at what lies between the trails


class Census:
    """Groups overlapping runs of steps, and keeps the vehicles' states in the middle of each."""

    def __init__(self, scale: Callable[[Array], Scale | None]) -> None:
        """`scale` gives the camera at some stamps, if it is known."""
        self._scale, self._fleet = scale, Fleet()
        self._steps: list[Step] = []
        self._contrasts: dict[int, Array] = {}
        self._start = self._done = 0  # the run's first step; the first that is not settled
        self._pieces: dict[int, list[Array]] = defaultdict(list)

    def add(self, step: Step, image: Array) -> None:
        """Take in the next step, and its working image."""
        if len(self._steps) == _RUN:
            self._settle(_RUN - _MARGIN)
            hop = _RUN - 2 * _MARGIN
            self._steps, self._start = self._steps[hop:], self._start + hop
            self._contrasts = {k - hop: v for k, v in self._contrasts.items() if k >= hop}
        if len(self._steps) % _LOOK_EVERY == 0:
            self._contrasts[len(self._steps)] = contrast(image, step)
        self._steps.append(step)

    def finish(self) -> list[Array]:
        """The pieces of paths: for each, the states of steps that follow one another."""
        self._settle(len(self._steps))
        pieces = []
        for path in map(np.concatenate, self._pieces.values()):
            for piece in np.split(path, np.flatnonzero(np.diff(path["step"]) > 1) + 1):
                if len(seen := np.flatnonzero(piece["corners"])):
                    pieces.append(piece[seen[0] : seen[-1] + 1])
        return pieces

    def _settle(self, end: int) -> None:
        known = self._scale(np.array([each.stamp for each in self._steps]))
        vehicles = self._fleet.update(self._steps, self._contrasts, known)
        for number, body in vehicles.items():
            states = body.states[body.states["step"] < end]
            states["step"] += self._start
            if len(states := states[states["step"] >= self._done]):
                self._pieces[number].append(states)
        self._done = self._start + end
