"""The map: keyframes, their pose graph and their index, in a frame that is level with the floor."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.mapping import floor, grid
from stereo_motion.mapping.config import MapConfig
from stereo_motion.mapping.places import PlaceIndex
from stereo_motion.mapping.pose_graph import Link, PoseGraph
from stereo_motion.mapping.view import View

# Drift has the same sign for dozens of edges. Taken as independent, they would hold a loop open.
_SLACK = 6.0


class Keyframe(NamedTuple):
    """`floor` is the way from the camera straight to the floor, or 0 if that was not seen."""

    view: View
    floor: Array
    beams: Array


class Map:
    """Its z is up. Its origin is on the floor under the first keyframe, which looks along x.

    After a break in the odometry, keyframes form a piece of their own until a loop joins it.
    The map proper is the largest piece. One that was loaded keeps its frame, and is that piece.
    """

    def __init__(self, keyframes: list[Keyframe] | None = None, graph: PoseGraph | None = None):
        self.keyframes, self.graph = keyframes or [], graph or PoseGraph()
        self.index, self.revision = PlaceIndex(), 0  # which counts its changes
        self._is_loaded = bool(keyframes)
        for keyframe in self.keyframes:
            self.index.add(keyframe.view.corners["descriptor"])

    @property
    def placed(self) -> Array:
        """Whether each keyframe is in the map proper."""
        pieces = self.graph.pieces
        return pieces == (0 if self._is_loaded else np.bincount(pieces, minlength=1).argmax())

    @property
    def loops(self) -> Array:
        """(N, 2, 3): the positions of the two keyframes of each loop."""
        ends = self.graph.edges["ends"][self.graph.edges["loop"]]
        return self.graph.poses[ends[self.placed[ends[:, 0]]], :3, 3]

    @property
    def has_floor(self) -> bool:
        """Whether any keyframe has seen it. If none has, the map is as level as the camera was."""
        return bool(self._floors()[self.placed].any())

    def grid(self, resolution: float = MapConfig.grid_resolution) -> grid.Grid:
        """The occupancy grid, as the keyframes now lie."""
        rows = np.flatnonzero(self.placed)
        return grid.draw(
            self.graph.poses[rows], [self.keyframes[i].beams for i in rows], resolution
        )

    def add(self, view: View, parent: int | None, link: Link, config: MapConfig) -> int:
        """Add a keyframe at `link` in its `parent`, or else as a new piece. Returns its number."""
        graph, number = self.graph, self.graph.add(np.eye(4))
        if parent is not None:
            graph.join(parent, number, link)
        self.keyframes.append(Keyframe(view, floor.find(view), np.zeros(0, grid.BEAM)))
        self.index.add(view.corners["descriptor"])
        self._level(number)
        piece = graph.pieces == graph.pieces[number]
        down, height = floor.under_last(graph.poses[piece], self._floors()[piece])
        beams = grid.scan(view.points(), down, height, config)
        self.keyframes[number] = self.keyframes[number]._replace(beams=beams)
        return number

    def close(self, loops: Sequence[tuple[int, int, Link]]) -> None:
        """Add edges from one keyframe to another, and spread their error over the graph."""
        for start, end, link in loops:
            self.graph.join(start, end, link, loop=True)
        self.graph.optimise(_SLACK)
        self._level(end)

    def _floors(self) -> Array:
        return np.reshape([each.floor for each in self.keyframes], (-1, 3))

    def _level(self, keyframe: int) -> None:
        """Level this keyframe's piece."""
        graph, self.revision = self.graph, self.revision + 1
        piece = graph.pieces == graph.pieces[keyframe]
        if not (self._is_loaded and piece[0]):
            poses = graph.poses[piece]
            graph.poses[piece] = floor.levelling(poses, self._floors()[piece]) @ poses
