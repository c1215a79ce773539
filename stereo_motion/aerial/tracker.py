"""The vehicle tracker: background motion once a frame, then each target, and the traffic."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from stereo_motion.aerial.config import VehicleTrackerConfig
from stereo_motion.aerial.ground.background import CornerFlow, RigidMotionFilter, fit_robustly
from stereo_motion.aerial.ground.metres import GroundView, horizon_of
from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.result import TrackResult
from stereo_motion.aerial.search.blobs import PIXELS_A_LENGTH
from stereo_motion.aerial.search.movers import History
from stereo_motion.aerial.target import Target
from stereo_motion.aerial.traffic.listing import Listing
from stereo_motion.aerial.traffic.watch import Watch
from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.filters.clock import check_increasing

_SMALLEST_BOX = 2.0  # pixels
_USUAL_STEP = 0.1  # seconds, from an image given with a box to the first update
_LEAST_INSIDE = 0.5  # the share of a given box that must lie in the image
_AREA_CHANGES = (0.01, 100)  # bounds on a given map's determinant: tenfold in scale, either way


class VehicleTracker:
    """Follows vehicles in the images of a moving camera, through occlusions and frame-outs.

    Name each vehicle once with `add_target`, then call `update` with every image. With the
    setting `all_vehicles`, whatever else drives is reported too.
    """

    def __init__(self, config: VehicleTrackerConfig | None = None) -> None:
        self.config = config or VehicleTrackerConfig()
        self._flow = CornerFlow()
        self._rigid = RigidMotionFilter(np.random.default_rng(self.config.seed))
        self._history = History()
        self._watch = Watch(thorough=self.config.all_vehicles)
        self._listing = Listing(self._new_id)
        self._targets: dict[int, Target] = {}
        self._waiting: dict[int, Array] = {}
        self._last_id = 0
        self._last = TrackResult(-math.inf, ())
        self._size: tuple[int, int] | None = None
        self._view: GroundView | None = None

    def add_target(self, box: Sequence[float] | Array, image: Array | None = None) -> int:
        """Follow the vehicle in a box (left, top, width, height), and return its id, from 1.

        The box is in the next image, unless it was drawn in a recent one that is given here.
        """
        if image is None:
            self._waiting[self._last_id + 1] = checked_box(box, self._size)
        else:
            frame = Frame(image)
            self._check_size(frame)
            self._start(self._last_id + 1, frame, checked_box(box, frame.size))
        return self._new_id()

    def remove_target(self, target_id: int) -> None:
        """Stop following a vehicle."""
        if target_id not in self._targets and target_id not in self._waiting:
            raise InputError(f"there is no target {target_id}")
        self._targets.pop(target_id, None)
        self._waiting.pop(target_id, None)

    def update(
        self,
        image: Array,
        stamp: float,
        background: Array | None = None,
        view: GroundView | None = None,
    ) -> TrackResult:
        """Track into a grey or BGR uint8 image, taken at `stamp` seconds.

        `background` is the camera's motion if it is known: the 3x3 map of ground pixels from the
        last image into this one. A `view` gives the perspective, which keeps speeds true, and
        that map where the images give none, as in a gimbal's quick swing. Bad input raises
        InputError and changes nothing, except that a box outside this image is dropped.
        """
        frame = Frame(image)
        self._check(frame, stamp)
        given = None if background is None else _checked_map(background, frame)
        dt = stamp - self._last.stamp if self._last.stamp > -math.inf else _USUAL_STEP
        self._size = frame.size

        ground = self._ground_motion(frame, given)
        if ground is None and view and self._view:
            with suppress(InputError):  # a wild one is no better than none
                ground = _checked_map(np.asarray(view.motion_since(self._view)), frame)
        self._view, horizon = view, horizon_of(view) if view else None
        smallest = min((each.pose.length for each in self._targets.values()), default=0.0)
        self._history.add(frame, stamp, ground, smallest / PIXELS_A_LENGTH)
        self._watch.add(frame, stamp, ground)
        for target in self._targets.values():
            others = (each for each in self._targets.values() if each is not target)
            taken = np.array([each.pose.centre for each in others if not each.unseen])
            target.update(frame, dt, ground, self._history, self._watch, taken, horizon)
        while self._waiting:
            target_id = min(self._waiting)
            self._start(target_id, frame, self._waiting.pop(target_id))

        tracks = tuple(self._targets[key].track(frame, key) for key in sorted(self._targets))
        passers = self._watch.passers() if self.config.all_vehicles else []
        self._last = TrackResult(
            stamp, tracks, ground, self._listing.tracks(frame, passers, tracks)
        )
        return self._last

    def _new_id(self) -> int:
        self._last_id += 1
        return self._last_id

    def _start(self, target_id: int, frame: Frame, box: Array) -> None:
        # A generator of its own keeps each track the same whatever other targets there are.
        rng = np.random.default_rng([self.config.seed, target_id])
        self._targets[target_id] = Target(frame, box, self.config, rng)
        self._size = frame.size

    def _check(self, frame: Frame, stamp: float) -> None:
        check_increasing(stamp, self._last.stamp)
        self._check_size(frame)
        for target_id, box in list(self._waiting.items()):
            try:
                checked_box(box, frame.size)
            except InputError:
                del self._waiting[target_id]  # or it would fail every later frame too
                raise

    def _check_size(self, frame: Frame) -> None:
        if self._size not in (None, frame.size):
            raise InputError(f"the image size changed from {self._size} to {frame.size}")

    def _ground_motion(self, frame: Frame, given: Array | None) -> Array | None:
        if given is not None or self.config.background == "none":
            self._flow.skip(frame)
            return np.eye(3) if given is None else given
        boxes = [track.box for track in self._last.tracks if track.state == "visible"]
        before, after = self._flow.update(frame, self._last.background, boxes)
        if self.config.background == "particle":
            return self._rigid.update(before, after, self._flow.pixel, frame.centre)
        return fit_robustly(before, after, self._flow.pixel)


def checked_box(box: Sequence[float] | Array, size: Sequence[int] | None) -> Array:
    """The box as an array, if it can be tracked in an image of this (width, height)."""
    try:
        values = np.array(box, float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape != (4,) or not np.isfinite(values).all():
        raise InputError(f"a box is four finite numbers: left, top, width, height; not {box!r}")
    name = ",".join(f"{value:g}" for value in values)
    if values[2:].min() < _SMALLEST_BOX:
        raise InputError(
            f"the box {name} has no size: its width and height must be {_SMALLEST_BOX:g} pixels "
            "or more"
        )
    if size is not None:
        inside = np.minimum(values[:2] + values[2:], size) - np.maximum(values[:2], 0)
        if (inside.clip(0) / values[2:]).prod() < _LEAST_INSIDE:
            raise InputError(
                f"the box {name} lies outside the {size[0]}x{size[1]} image, or more than half of "
                "it does; give left, top, width and height in pixels"
            )
    return values


def _checked_map(background: Array, frame: Frame) -> Array:
    matrix = np.array(background, float)
    if matrix.shape == (3, 3) and np.isfinite(matrix).all():
        depth = matrix[2] @ [frame.centre.real, frame.centre.imag, 1]
        least, most = _AREA_CHANGES
        if abs(depth) > 1e-12 and least < np.linalg.det(matrix / depth) < most:
            return matrix / depth
    raise InputError("the background motion must be a finite, invertible 3x3 map between frames")
