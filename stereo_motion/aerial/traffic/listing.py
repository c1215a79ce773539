"""The traffic as tracks."""

from collections.abc import Callable, Sequence

import numpy as np

from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.homography import as_xy
from stereo_motion.aerial.result import Track
from stereo_motion.aerial.traffic.passer import Passer
from stereo_motion.filters.visibility import TrackState

_SIGMA, _VELOCITY_SIGMA = 0.15, 0.1  # of its size, as a box of corners is rough; of that, a second
_COASTING = 0.5  # of its size a second: what being unseen adds to both
_PLENTY = 10  # corners, for full confidence
_TARGETS_PART = 0.6  # the share of its box in a visible target's, from which it is that target


class Listing:
    """Gives a vehicle its id when it is first reported, so that the ids have no gaps."""

    def __init__(self, new_id: Callable[[], int]) -> None:
        self._new_id = new_id
        self._ids: dict[int, int] = {}

    def tracks(
        self, frame: Frame, passers: list[Passer], targets: Sequence[Track]
    ) -> tuple[Track, ...]:
        """The vehicles, but for those that are reported as targets."""
        present = {each.number for each in passers}
        self._ids = {number: key for number, key in self._ids.items() if number in present}
        tracks = []
        for each in passers:
            if not any(_is_target(each, target) for target in targets):
                if each.number not in self._ids:
                    self._ids[each.number] = self._new_id()
                tracks.append(track_of(each, self._ids[each.number], frame.size))
        return tuple(sorted(tracks, key=lambda track: track.id))


def _is_target(passer: Passer, target: Track) -> bool:
    apart, size = np.abs(as_xy(passer.centre) - target.centre), target.box[2:]
    shared = np.minimum((passer.size + size) / 2 - apart, np.minimum(passer.size, size)).clip(0)
    # Either way round, as the corners' box also holds the shadow.
    least = min(passer.size.prod(), max(size.prod(), passer.size.prod() / 2))
    return target.state == "visible" and bool(shared.prod() > _TARGETS_PART * least)


def track_of(passer: Passer, key: int, size: tuple[int, int]) -> Track:
    """With this id, in an image of this width and height."""
    inside = np.min([as_xy(passer.centre), size - as_xy(passer.centre)], axis=0)
    state: TrackState = "occluded" if passer.unseen else "visible"
    if (inside < passer.size / 2 * bool(passer.unseen)).any():
        state = "out_of_view"
    growth = _COASTING * passer.unseen
    return Track(
        id=key,
        state=state,
        box=np.r_[as_xy(passer.centre) - passer.size / 2, passer.size],
        heading=float(np.angle(passer.velocity)),
        speed=abs(passer.velocity),
        sigma=(_SIGMA + growth) * passer.size,
        velocity_sigma=(_VELOCITY_SIGMA + growth) * float(passer.size.max()),
        confidence=0.0 if passer.unseen else min(1.0, passer.corners / _PLENTY),
    )
