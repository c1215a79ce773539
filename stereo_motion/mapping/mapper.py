"""Odometry and snapshots in, the camera's pose in the map out. Read `Mapper._look` first."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import se3
from stereo_motion.mapping.candidates import Candidates
from stereo_motion.mapping.config import MapConfig
from stereo_motion.mapping.map import Map
from stereo_motion.mapping.matching import FEWEST_CORNERS
from stereo_motion.mapping.pose_graph import Link, Routes
from stereo_motion.mapping.reckoning import GATE, NEIGHBOURS, Anchor, Reckoning
from stereo_motion.mapping.recognition import Sighting, sightings
from stereo_motion.mapping.view import View, describe
from stereo_motion.stereo import MotionResult, Snapshot

_SOONEST_S, _LATEST_S = 0.29, 2.0  # between views
_WARM_UP_S = 0.35  # until the odometry knows what moves
_RECENT = 10  # views, for which a new keyframe is better known by the odometry than by its looks
_MOST_MISSES = 5  # views in a row that do not show what the map has there


class Odometry(NamedTuple):
    """What the mapper reads of a `MotionResult`."""

    stamp: float
    pose: Array
    twist_covariance: Array


class Mapper:
    """Builds a `map`, or finds the camera in a `saved` one, which with `extend` it also adds to.

    With `keep_path` it remembers each frame for `trajectory`, in about 400 bytes.
    """

    def __init__(
        self,
        config: MapConfig | None = None,
        saved: Map | None = None,
        extend: bool = False,
        keep_path: bool = True,
    ) -> None:
        self.config, self.map = config or MapConfig(), saved or Map()
        self._builds = extend or saved is None
        self._path: deque[tuple[float, Array, Anchor]] = deque(maxlen=None if keep_path else 0)
        self._stamp = np.inf
        self._start_anew(np.eye(4))

    def update(
        self, odometry: MotionResult | Odometry, snapshot: Callable[[], Snapshot | None]
    ) -> Array | None:
        """Take a frame's result. Returns `map from camera`, or None while it is not localised.

        `snapshot` is called only for the few frames that the map has a use for.
        """
        stamp, pose, covariance = odometry.stamp, odometry.pose.copy(), odometry.twist_covariance
        check(Odometry(stamp, pose, covariance))
        dt, self._stamp = stamp - self._stamp, stamp
        if dt >= 0:
            self._reckoning.move(pose, covariance, dt)
        if dt < 0 or self._reckoning.is_broken:
            self._start_anew(pose)
        if self._is_due() and (taken := snapshot()):
            self._look(describe(taken))
        placed = self.pose
        if placed is not None or self._builds:
            self._path.append((stamp, pose, self._reckoning.anchor))
        return placed

    @property
    def pose(self) -> Array | None:
        """The camera in the map at the latest frame, or None while it is not localised."""
        reckoning, keyframe = self._reckoning, self._reckoning.anchor.keyframe
        if keyframe is None or not self.map.placed[keyframe]:
            return None
        is_known = self._builds or reckoning.is_sure
        return self.map.graph.poses[keyframe] @ reckoning.link.motion if is_known else None

    def trajectory(self) -> Iterator[tuple[float, Array, Array]]:
        """Each localised frame's stamp, its pose with all loops closed so far, and its odometry."""
        poses, placed = self.map.graph.poses, self.map.placed
        for stamp, odometry, anchor in self._path:
            if anchor.keyframe is not None and placed[anchor.keyframe]:
                yield stamp, poses[anchor.keyframe] @ anchor.from_odometry @ odometry, odometry

    def _start_anew(self, odometry: Array) -> None:
        """The camera may be anywhere."""
        self._reckoning, self._candidates = Reckoning(odometry), Candidates(self.map)
        self._misses = 0
        self._recent: deque[list[int]] = deque(maxlen=_RECENT)  # the keyframe that each view made
        self._soonest = self._latest = self._stamp + _WARM_UP_S  # for the next view
        self._last: tuple[View, Array] | None = None  # the last one, and its odometry

    def _is_due(self) -> bool:
        return self._stamp >= self._latest or (self._stamp >= self._soonest and self._steps() >= 1)

    def _steps(self) -> float:
        """Since the last view."""
        if self._last is None:
            return 0.0
        view, odometry = self._last
        return float(view.steps(se3.invert(odometry) @ self._reckoning.odometry))

    def _look(self, view: View) -> None:
        """Match a view with the map, close the loops that are sure, and keep it if it is new."""
        reckoning, allowed = self._reckoning, self.map.placed | self._builds
        reckoning.steps += min(self._steps(), 1)
        allowed[[keyframe for made in self._recent for keyframe in made]] = False
        sure = self._candidates.update(sightings(view, self.map, reckoning, allowed))
        if sure:
            self._believe(sure)
        is_mapped = self._is_mapped()
        self._recent.append([self._add(view)] if self._builds and not is_mapped else [])

        is_miss = is_mapped and not self._builds and len(view.corners) >= 2 * FEWEST_CORNERS
        self._misses = 0 if sure else self._misses + is_miss
        in_doubt = not sure and bool(self._misses or self._candidates.places)
        self._last, self._soonest = (view, reckoning.odometry), self._stamp + _SOONEST_S
        self._latest = self._soonest if in_doubt else self._stamp + _LATEST_S
        if self._misses >= _MOST_MISSES and not self._candidates.places:
            self._start_anew(reckoning.odometry)

    def _believe(self, sure: list[Sighting]) -> None:
        """Close the sightings' loops, and put the camera where the last of them does."""
        reckoning, graph = self._reckoning, self.map.graph
        loops = [(each.loop[0], each.keyframe, each.loop[1]) for each in sure if each.loop]
        if loops and self._builds:
            self.map.close(loops)
        keyframe, link = sure[-1].keyframe, sure[-1].match.link
        expected = reckoning.expected(Routes(graph, reckoning.anchor.keyframe), keyframe)
        if expected and expected.link.cost(link) < GATE:
            link = expected.link.fused(link)
        reckoning.anchor_at(keyframe, link)

    def _is_mapped(self) -> bool:
        """Whether a keyframe is within a step, and near enough in the graph for that to be sure."""
        if (anchor := self._reckoning.anchor.keyframe) is None:
            return False
        poses, routes = self.map.graph.poses, Routes(self.map.graph, anchor)
        from_map = se3.invert(poses[anchor] @ self._reckoning.link.motion)
        steps = self.map.keyframes[anchor].view.steps(from_map @ poses)
        near = filter(None, map(routes.link, np.flatnonzero(steps < 1).tolist()))
        return any(edges <= NEIGHBOURS or not self._builds for _, edges in near)

    def _add(self, view: View) -> int:
        reckoning = self._reckoning
        keyframe = self.map.add(view, reckoning.anchor.keyframe, reckoning.link, self.config)
        reckoning.anchor_at(keyframe, Link())
        return keyframe


def check(odometry: Odometry) -> None:
    """Raise an InputError unless it is finite, with a covariance that can be one."""
    stamp, pose, covariance = odometry
    if not (np.isfinite(stamp) and np.abs(pose).max() < 1e9 and np.abs(covariance).max() < 1e30):
        raise InputError("the odometry holds a value that is not finite")
    if np.linalg.eigvalsh(covariance + covariance.T)[0] < -1e-12:
        raise InputError("the covariance of the odometry's twist has a negative variance")
