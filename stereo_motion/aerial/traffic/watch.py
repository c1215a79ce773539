"""The traffic as it happens: a step about ten times a second, and vehicles in every frame."""

from collections import deque

import numpy as np

from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.traffic.body import STATE
from stereo_motion.aerial.traffic.coasting import coasted, may_return, mismatch
from stereo_motion.aerial.traffic.corners import CHEAP, THOROUGH, Corners
from stereo_motion.aerial.traffic.fleet import Fleet
from stereo_motion.aerial.traffic.grouping import contrast
from stereo_motion.aerial.traffic.passer import Passer, passers_of
from stereo_motion.aerial.traffic.steps import Pacer, Shot, Step
from stereo_motion.arrays import Array

_RUN = 15  # steps that are grouped at once
_BACKLOG = 8  # steps: enough to find what drives


class Watch:
    """Finds and follows all that drives. Unless `thorough`, it is cheap and misses small ones.

    The work is put off until someone asks, and then goes back by less than a second.
    """

    def __init__(self, thorough: bool) -> None:
        longest_side, budget = THOROUGH if thorough else CHEAP
        self._pacer, self._corners, self._fleet = Pacer(longest_side), Corners(budget), Fleet()
        self._backlog: deque[Shot] = deque(maxlen=_BACKLOG)
        self._steps: deque[Step] = deque(maxlen=_RUN)
        # A row for each vehicle: its number, the fleet's for it, its state, when it was seen.
        self._numbers = self._aliases = np.empty(0, int)
        self._states, self._seen = np.empty(0, STATE), np.empty(0)

    def add(self, frame: Frame, stamp: float, ground: Array | None) -> None:
        """Move on by a frame. `ground` is None where its motion is not known."""
        if shot := self._pacer.add(frame, stamp, ground):
            overflows = len(self._backlog) == _BACKLOG
            self._backlog.append(shot)
            if overflows:
                self._backlog[0] = self._backlog[0]._replace(ground=None)

    def passers(self) -> list[Passer]:
        """The vehicles now, the oldest first."""
        if self._backlog:
            image = self._backlog[-1].image
            while self._backlog:
                self._step(self._backlog.popleft())
            self._measure(image)
        if not len(self._states):
            return []
        unseen = self._steps[-1].stamp - self._seen
        return passers_of(self._numbers, self._states, unseen, self._pacer.lag)

    def _step(self, shot: Shot) -> None:
        step = self._corners.update(shot)
        if self._steps:
            ground = np.eye(3) if step.ground is None else step.ground
            self._states = coasted(self._states, ground, step.stamp - self._steps[-1].stamp)
            self._keep(may_return(self._states, step.stamp - self._seen, shot.image.shape[1::-1]))
        self._steps.append(step)

    def _measure(self, image: Array) -> None:
        """Take each body of the last step for the vehicle that it was, or one that was hidden."""
        last, stamp = len(self._steps) - 1, self._steps[-1].stamp
        bodies = self._fleet.update(list(self._steps), {last: contrast(image, self._steps[-1])})
        found = {
            key: each.states[-1]
            for key, each in bodies.items()
            if each.states[-1]["step"] == last and each.states[-1]["corners"]
        }
        for alias, state in found.items():
            if alias not in self._aliases:
                costs = mismatch(self._states, state, stamp - self._seen)
                costs[np.isin(self._aliases, list(found))] = np.inf
                if costs.min(initial=1) < 1:
                    self._aliases[costs.argmin()] = alias
                else:
                    self._numbers, self._aliases = (
                        np.r_[self._numbers, alias],
                        np.r_[self._aliases, alias],
                    )
                    self._states, self._seen = (
                        np.append(self._states, state),
                        np.r_[self._seen, stamp],
                    )
            row = self._aliases == alias
            self._states[row], self._seen[row] = state, stamp

    def _keep(self, rows: Array) -> None:
        self._numbers, self._aliases = self._numbers[rows], self._aliases[rows]
        self._states, self._seen = self._states[rows], self._seen[rows]
