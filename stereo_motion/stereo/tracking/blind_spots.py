"""The parts of the left image in which nothing is tracked: a given mask, and the own body."""

import cv2
import numpy as np

from stereo_motion.arrays import Array, how_many, lengths, which
from stereo_motion.errors import InputError
from stereo_motion.geometry.rectify import Rectifier
from stereo_motion.stereo import depth_map
from stereo_motion.stereo.features import FEWEST_POINTS
from stereo_motion.stereo.rig import own_body, sentences
from stereo_motion.stereo.tracking.corners import MARGIN
from stereo_motion.stereo.tracking.frame import Frame, size_text


class BlindSpots:
    """`mask` is an image of the left camera as given, in which 0 marks pixels to ignore."""

    def __init__(self, rectifier: Rectifier, mask: Array | None) -> None:
        self._camera, self._body = rectifier.camera, own_body.OwnBody(rectifier.camera)
        self._given, self._masked = None, np.zeros((0, 0), bool)
        if mask is not None:
            self._given = _ignored(mask)
            try:
                rectifier.check(self._given, self._given)
            except InputError as error:
                raise InputError(f"the mask does not fit the camera: {error}") from None
            self._masked = _as_cells(
                rectifier.one(self._given, 0), depth_map.cell_size(self._camera)
            )

    @property
    def warnings(self) -> dict[str, str]:
        """By code."""
        return sentences.OWN_BODY if self._body.cells.size else {}

    @property
    def share(self) -> float:
        """How much of the image they hide, at least."""
        return max(
            how_many(cells) / max(cells.size, 1) for cells in (self._masked, self._body.cells)
        )

    def check(self, left: Array) -> None:
        """Raise an InputError unless the mask has this image's size."""
        if self._given is None or not isinstance(left, np.ndarray) or left.ndim < 2:
            return
        if left.shape[:2] != self._given.shape:
            raise InputError(
                f"the mask is {size_text(self._given)} but the left image is {size_text(left)}; "
                "draw it on an image as the camera gives it"
            )

    def cover(self, centres: Array) -> Array:
        """Whether each of these pixels (N, 2) is in one."""
        masked, on_body = (
            depth_map.at(self._camera, cells, centres) for cells in (self._masked, self._body.cells)
        )
        return masked | on_body

    def hold(self, pixels: Array) -> Array:
        """Whether each (u, v, disparity) is in one, or on the outline of the own body."""
        return self.cover(pixels[:, :2]) | self._body.holds(pixels)

    def cleared(self, disparities: Array) -> Array:
        """A depth map that shows nothing in them."""
        for cells in (self._masked, self._body.cells):
            if cells.size and disparities.size:
                disparities = disparities * ~cells
        return disparities

    def watch(self, tracks: Array, frame: Frame, dt: float) -> None:
        """Look for the own body among the located `tracks`, by their `anchor`s."""
        located = tracks["located"]
        if how_many(located) < FEWEST_POINTS:
            return
        self._body.verify(frame.smooth)
        rows = which(located & tracks["anchored"])
        if 2 * len(rows) >= how_many(located):
            pixels = tracks["pixel"].take(rows, 0)
            strays = pixels[:, :2] - tracks["anchor"].take(rows, 0)
            tracks["rested"][rows[lengths(strays) < own_body.STILL]] = True
            pinned = self._body.pinned(pixels, strays, tracks["rested"][rows], dt)
            if pinned is None:
                return
            if how_many(pinned):
                was_known = bool(self._body.cells.size)
                self._body.add(pixels[pinned], frame.smooth)
                tracks["afresh"] = bool(self._body.cells.size) and not was_known
        tracks["anchored"] = False


def anchor(tracks: Array) -> None:
    """Anchor the seen `tracks` where they are, all at one moment, if none is."""
    if not how_many(tracks["anchored"]):
        tracks["anchor"], tracks["anchored"] = tracks["pixel"][:, :2], tracks["seen"]


def _ignored(mask: Array) -> Array:
    """255 where the mask is 0, as uint8."""
    if not isinstance(mask, np.ndarray) or mask.ndim not in (2, 3) or mask.dtype.kind not in "buif":
        raise InputError(
            "the mask must be an image: an array of numbers, with 0 for what to ignore"
        )
    used = np.atleast_3d(mask)[..., :3].any(axis=2)
    if not used.any():
        raise InputError("the mask hides the whole image; 0 marks the pixels to ignore")
    return np.where(used, 0, 255).astype(np.uint8)


def _as_cells(ignored: Array, cell: int) -> Array:
    """The cells of a depth map in which a patch could touch an ignored pixel."""
    rows, columns = (side // cell for side in ignored.shape)
    side = cell + 2 * MARGIN + 1
    grown = cv2.dilate(ignored, np.ones((side, side), np.uint8))
    return grown[cell // 2 :: cell, cell // 2 :: cell][:rows, :columns] > 0
