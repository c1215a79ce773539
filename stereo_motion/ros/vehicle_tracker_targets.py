"""The node's targets by name, across restarts of the tracker."""

from collections import deque
from dataclasses import replace

import numpy as np

from stereo_motion.aerial import (
    GroundView,
    Track,
    TrackResult,
    VehicleTracker,
    VehicleTrackerConfig,
)
from stereo_motion.aerial.tracker import checked_box
from stereo_motion.arrays import Array
from stereo_motion.errors import InputError

_MOST_TARGETS = 16
_KEPT_IMAGES = 10
_SAME_STAMP = 1e-4  # seconds


class NamedTargets:
    """A tracker whose targets have names, and may be given in one of the last few images."""

    def __init__(self, config: VehicleTrackerConfig) -> None:
        self.tracker = VehicleTracker(config)
        self.names: dict[int, str] = {}
        """By the tracker's id, the latest last."""
        self.result = TrackResult(0.0, ())
        self._images: deque[tuple[float, Array]] = deque(maxlen=_KEPT_IMAGES)
        self._waiting: dict[str, Array] = {}
        self._unnamed = 0
        self._earlier_ids = self._highest_id = 0  # so that no vehicle's name comes twice

    @property
    def size(self) -> tuple[int, ...] | None:
        """The width and height of the images so far."""
        return self._images[-1][1].shape[1::-1] if self._images else None

    @property
    def followed(self) -> Track | None:
        """The target that was given last."""
        return self.result.tracks[-1] if self.result.tracks else None

    @property
    def all_names(self) -> dict[int, str]:
        """Those of the targets and of the other vehicles."""
        return self.names | {each.id: self._vehicle_name(each) for each in self.result.vehicles}

    def pick(self, name: str) -> None:
        """Make a target of one of the other vehicles. It keeps its name."""
        vehicle = next((v for v in self.result.vehicles if self._vehicle_name(v) == name), None)
        if vehicle is None:
            raise InputError(
                f"the box has no size, and no target or vehicle in view has the id '{name}'"
            )
        if vehicle.state != "visible":
            raise InputError(f"{name} is {vehicle.state}; ask for it again when it is visible")
        self.give(vehicle.box, name, self.result.stamp)

    def give(self, box: Array, name: str = "", stamp: float | None = None) -> None:
        """Add a target, or move the one of that name. Without a name, one under the box moves."""
        box = checked_box(box, self.size)
        name = name or self._name_under(box) or self._new_name()
        known = {*self.names.values(), *self._waiting}
        if name not in known and len(known) >= _MOST_TARGETS:
            raise InputError(f"there are {_MOST_TARGETS} targets already; remove one first")
        self.remove(name)
        for taken, image in self._images:
            if stamp is not None and abs(taken - stamp) < _SAME_STAMP:
                self.names[self.tracker.add_target(box, image)] = name
                return
        self._waiting[name] = box

    def remove(self, name: str) -> bool:
        """Drop a target; False if there is none of that name."""
        keys = [key for key, each in self.names.items() if each == name]
        for key in keys:
            self.tracker.remove_target(key)
            del self.names[key]
        return self._waiting.pop(name, None) is not None or bool(keys)

    def update(
        self, image: Array, stamp: float, background: Array | None, view: GroundView | None
    ) -> list[str]:
        """Track into an image. Returns why waiting targets were refused, if any were."""
        refusals = []
        for name, box in self._waiting.items():
            try:
                self.names[self.tracker.add_target(checked_box(box, image.shape[1::-1]))] = name
            except InputError as error:
                refusals.append(str(error))
        self._waiting.clear()
        result = self.tracker.update(image, stamp, background, view)
        taken = set(self.names.values())
        others = tuple(each for each in result.vehicles if self._vehicle_name(each) not in taken)
        self.result = replace(result, vehicles=others)
        self._highest_id = max([self._highest_id, *(each.id for each in result.vehicles)])
        self._images.append((stamp, image))
        return refusals

    def reconfigured(self, config: VehicleTrackerConfig) -> "NamedTargets":
        """A new tracker that takes over the targets which are in plain view."""
        successor = NamedTargets(config)
        successor._images, successor._waiting = self._images, self._waiting
        successor._earlier_ids = self._earlier_ids + self._highest_id
        for track in self.result.tracks:
            if track.state == "visible" and track.id in self.names and _fits(track.box, self.size):
                successor.give(track.box, self.names[track.id], self.result.stamp)
        return successor

    def _vehicle_name(self, vehicle: Track) -> str:
        return f"v{self._earlier_ids + vehicle.id}"

    def _name_under(self, box: Array) -> str:
        for track in self.result.tracks:
            if (np.abs(track.centre - box[:2] - box[2:] / 2) < box[2:] / 2).all():
                return self.names.get(track.id, "")
        return ""

    def _new_name(self) -> str:
        self._unnamed += 1
        taken = str(self._unnamed) in {*self.names.values(), *self._waiting}
        return self._new_name() if taken else str(self._unnamed)


def _fits(box: Array, size: tuple[int, ...] | None) -> bool:
    return size is not None and bool((box[:2] >= 0).all() and (box[:2] + box[2:] <= size).all())
