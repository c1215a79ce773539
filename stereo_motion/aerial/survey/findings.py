"""What a survey found: for each frame, and for each vehicle."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from stereo_motion.aerial.image.homography import as_complex, as_xy, carry, carry_vectors
from stereo_motion.aerial.result import Track
from stereo_motion.aerial.survey.flight import Flight
from stereo_motion.aerial.survey.gates import DIRECTIONS, Gate, crossings
from stereo_motion.aerial.survey.passage import RAISED, Passage
from stereo_motion.aerial.traffic.body import STATE, within
from stereo_motion.aerial.traffic.listing import track_of
from stereo_motion.aerial.traffic.passer import passers_of
from stereo_motion.aerial.traffic.steps import Lag
from stereo_motion.arrays import Array


class Findings:
    """The targets keep their ids. The other vehicles follow, in the order in which they came."""

    def __init__(
        self,
        flight: Flight,
        size: tuple[int, int],
        pixel: int,
        targets: Mapping[int, Array],
        paths: Sequence[Array],
    ) -> None:
        self.flight, self.size = flight, size
        taken = np.concatenate([np.empty(0, STATE), *targets.values()])
        paths = [each for each in paths if not within(each, taken)]
        others = dict(enumerate(paths, max(targets, default=0) + 1))
        passages = (Passage.of(*each, pixel, flight) for each in {**targets, **others}.items())
        self.passages = [each for each in passages if each]
        self.gates: list[tuple[str, Array]] = []
        """Each one's name, and its line on the map."""

        states = np.concatenate([np.empty(0, STATE), *paths])
        ids = np.repeat(list(others), [len(each) for each in paths])
        stamps = flight.stamps[states["step"]]
        seen = np.maximum.accumulate(np.arange(len(states)) * (states["corners"] > 0))
        order = np.argsort(states["step"], kind="stable")
        self._ids, self._states, self._unseen = (
            ids[order],
            states[order],
            (stamps - stamps[seen])[order],
        )
        self._starts = np.searchsorted(self._states["step"], np.arange(len(flight.stamps) + 1))

    def vehicles(self, step: int, lag: Lag) -> tuple[Track, ...]:
        """Those that are no targets, in a frame."""
        rows = slice(self._starts[step], self._starts[step + 1])
        passers = passers_of(self._ids[rows], self._states[rows], self._unseen[rows], lag)
        return tuple(track_of(each, each.number, self.size) for each in passers)

    def places(self, step: int, lag: Lag, tracks: Sequence[Track]) -> Array:
        """Latitude, longitude and metres a second (N, 3) of a frame's tracks; NaN if not known."""
        flight, places = self.flight, np.full((len(tracks), 3), np.nan)
        if tracks and flight.measured[step] and lag.ground is not None:
            centres, velocities = as_complex(
                np.array([[each.centre, each.velocity] for each in tracks])
            ).T
            back, steps = np.linalg.inv(lag.ground), np.full(len(tracks), step)
            centres, velocities = carry(back, centres), carry_vectors(back, centres, velocities)
            places[:, 2] = flight.speeds(steps, centres, velocities, RAISED)
            if flight.origin and flight.placed[step]:
                places[:, :2] = flight.origin.to_degrees(
                    as_xy(flight.locate(steps, centres, RAISED))
                )
            places[[each.state == "lost" for each in tracks]] = np.nan
        return places

    def count(self, gates: Sequence[Gate], grounds: Array) -> None:
        """Find the crossings of those gates that can be laid on the map.

        One in pixels is carried by the ground's maps (T, 3, 3), so it needs no true camera.
        """
        flight, from_first, chain = self.flight, np.eye(3), []
        for step in range(len(grounds) if any(each.in_pixels for each in gates) else 0):
            from_first = grounds[step] @ from_first
            from_first /= np.linalg.norm(from_first)
            chain.append(flight.to_map(step) @ from_first)
        for gate in gates:
            if gate.in_pixels:
                x, y, depth = np.swapaxes(
                    chain @ np.c_[gate.points, np.ones(len(gate.points))].T, 0, 1
                )
                lines = (x + 1j * y) / depth
                if (depth[0] <= 0).any():
                    continue
            elif flight.origin and flight.placed.any():
                line = as_complex(flight.origin.to_metres(gate.points))
                lines = np.where(flight.placed[:, None], line, np.nan)
            else:
                continue
            self.gates.append((gate.name, lines[np.isfinite(lines[:, 0]).argmax()]))
            for each in self.passages:
                found = crossings(
                    gate.name, lines[each.steps], each.stamps, each.points, each.length
                )
                each.crossings = sorted(each.crossings + found)

    def in_view(self, line: Array) -> bool:
        """Whether any part of a line on the map is ever in the image."""
        flight, (width, height) = self.flight, self.size
        points = np.linspace(line[:-1], line[1:], 20).ravel()
        points = np.array([points.real, points.imag, np.ones(len(points))])
        for step in range(0, len(flight.stamps), 10):
            x, y, depth = np.linalg.solve(flight.to_map(step), points)
            if ((x >= 0) & (y >= 0) & (x <= width * depth) & (y <= height * depth)).any():
                return True
        return False

    def counts(self) -> list[tuple[str, str, int]]:
        """Gate, direction and the number of vehicles."""
        counted = Counter(each[1:] for passage in self.passages for each in passage.crossings)
        return [(name, way, counted[name, way]) for name, _ in self.gates for way in DIRECTIONS]
