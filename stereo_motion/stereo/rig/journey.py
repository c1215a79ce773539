"""Whether the camera really travels. Only then can it show an error in its disparities."""

from typing import Generic, TypeVar

Known = TypeVar("Known")

# One distorted frame fakes a step to it and a step back, so travel must last longer than that.
_FEWEST_STEPS = 3


class Journey(Generic[Known]):
    """Keeps what was known before some travel began, until that travel has lasted."""

    def __init__(self) -> None:
        self._steps = 0
        self._before: Known | None = None

    @property
    def in_doubt(self) -> bool:
        """Whether what was learnt lately may yet be taken back."""
        return self._before is not None

    def step(self, travelled: bool, known: Known) -> Known | None:
        """Note a step, and what was `known` before it. Returns what to go back to, if anything."""
        before, self._steps = self._before, (self._steps + 1) * travelled
        if self._steps == 1:
            self._before = known
        elif not 0 < self._steps < _FEWEST_STEPS:
            self._before = None
        return None if travelled else before

    def confirm(self) -> None:
        """Keep what has been learnt so far."""
        self._before = None
