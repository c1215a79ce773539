"""Where the tracker asks for disparities: a right image, or a depth image."""

from typing import Protocol

from stereo_motion.arrays import Array
from stereo_motion.stereo.tracking.frame import Frame


class DepthSource(Protocol):
    """Gives tracks their disparity and its variance. Nothing after it knows from where.

    For each frame: `begin`, `match` or `match_only`, and `keep` unless the frame is blank.
    `Alignment` does so for a stereo pair, and `DepthReader` for a depth camera.
    """

    @property
    def warnings(self) -> dict[str, str]:
        """By code."""

    def begin(self, last: Frame | None, frame: Frame, step: Array | None, dt: float) -> Frame:
        """The frame, with what the world's `step` from the `last` says of its depth's timing."""

    def match(self, tracks: Array, old: Array, frame: Frame, stamp: float) -> Frame:
        """Set `seen` and the disparity of the located `tracks`, of which the first were `old`."""

    def match_only(self, tracks: Array, frame: Frame) -> Frame:
        """The same for new tracks in a frame that may be broken, and teaches nothing."""

    def lack_of_depth(self, tracks: Array) -> dict[str, str]:
        """The warning for matched tracks that have next to no depth."""

    def keep(self, frame: Frame) -> None:
        """Let the frame that was matched be the last."""

    def corrected_map(self, disparities: Array) -> Array:
        """The frame's depth map, corrected as its points are."""
