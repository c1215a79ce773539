"""The survey: it takes in a recording's frames, and then says what drove where."""

from array import array
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.homography import as_complex
from stereo_motion.aerial.image.tilt import Tilt
from stereo_motion.aerial.result import Track, TrackResult
from stereo_motion.aerial.survey.census import Census
from stereo_motion.aerial.survey.findings import Findings
from stereo_motion.aerial.survey.flight import Flight
from stereo_motion.aerial.survey.gates import Gate
from stereo_motion.aerial.survey.joining import joined
from stereo_motion.aerial.survey.telemetry import Telemetry
from stereo_motion.aerial.traffic.body import STATE
from stereo_motion.aerial.traffic.corners import THOROUGH, Corners
from stereo_motion.aerial.traffic.scale import Scale
from stereo_motion.aerial.traffic.steps import Lag, Pacer, shrunk
from stereo_motion.arrays import Array

_LOST = np.full((3, 3), np.nan)


class Survey:
    """Give it every frame with the vehicle tracker's result for it, and then call `finish`.

    With `traffic` it finds every vehicle that drives; the tracker's own `all_vehicles` is not used.
    """

    def __init__(self, size: tuple[int, int], telemetry: Telemetry, traffic: bool) -> None:
        self._size, self._telemetry = size, telemetry
        longest_side, budget = THOROUGH
        self._pacer, self._corners = Pacer(longest_side), Corners(budget)
        self._census = Census(self._scale) if traffic else None
        self._stamps, self._grounds = array("d"), array("d")  # of the steps
        self._targets: dict[int, bytearray] = defaultdict(bytearray)  # their states

    def add(self, image: Array, result: TrackResult) -> tuple[int, Lag]:
        """Take in the next frame. Returns its last step, and how far it lies behind that."""
        if shot := self._pacer.add(Frame(image), result.stamp, result.background):
            step = self._corners.update(shot)
            if self._census:
                self._census.add(step, shot.image)
            for track in result.tracks:
                self._targets[track.id] += self._state(track) if track.state == "visible" else b""
            self._grounds.extend((_LOST if step.ground is None else step.ground).ravel())
            self._stamps.append(step.stamp)
        return len(self._stamps) - 1, self._pacer.lag

    def finish(self, gates: Sequence[Gate] = ()) -> Findings:
        """What was found, in at least one frame."""
        pixel, stamps = self._pacer.lag.pixel, np.array(self._stamps)
        grounds = np.reshape(self._grounds, (-1, 3, 3))[: len(stamps)]
        flight = Flight(self._telemetry, self._size, stamps, shrunk(grounds, 1 / pixel))
        grounds = np.where(np.isnan(grounds), np.eye(3), grounds)
        size = (self._size[0] // pixel, self._size[1] // pixel)
        paths = joined(self._census.finish(), stamps, grounds, size) if self._census else []
        targets = {key: np.frombuffer(bytes(each), STATE) for key, each in self._targets.items()}
        findings = Findings(flight, self._size, pixel, targets, paths)
        findings.count(gates, shrunk(grounds, 1 / pixel))
        return findings

    def _scale(self, stamps: Array) -> Scale | None:
        """The camera in working pixels, if the telemetry has it at all these stamps."""
        known, pixel = self._telemetry, self._pacer.lag.pixel
        if not (known.lens and known.downs and known.heights):
            return None
        (downs, tilted), (heights, high) = known.downs.at(stamps), known.heights.at(stamps)
        middle = complex(known.lens.cx + 0.5, known.lens.cy + 0.5)
        downs /= np.linalg.norm(downs, axis=1, keepdims=True)
        tilt = Tilt(middle / pixel, known.lens.fx / pixel, downs)
        return Scale(tilt, heights[:, 0]) if (tilted & high).all() else None

    def _state(self, track: Track) -> bytes:
        centre, velocity = (as_complex(each) for each in (track.centre, track.velocity))
        heading = np.exp(1j * track.heading)
        # The rectangle along its heading that has this box, if it is as slender as a car.
        x, y = abs(heading.real), abs(heading.imag)
        extent = track.box[2:].sum() / ((x + y) * 1.4) * (1 + 0.4j)
        pixel = self._pacer.lag.pixel
        row = len(self._stamps), centre / pixel, velocity / pixel, heading, extent / pixel, 0, 1
        return np.array(row, STATE).tobytes()
