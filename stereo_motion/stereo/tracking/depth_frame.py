"""Check an image and its depth, and bring them into the forms that the tracker reads."""

from dataclasses import dataclass

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import DepthCamera, DepthImage
from stereo_motion.geometry.rectify import Rectifier
from stereo_motion.geometry.registration import Registration
from stereo_motion.stereo import depth_map
from stereo_motion.stereo.config import StereoConfig
from stereo_motion.stereo.rig import projector
from stereo_motion.stereo.rig.depth_scale import ScaleCheck
from stereo_motion.stereo.tracking.frame import SAMPLED, Frame, FrameMaker, Once, grey, size_text


@dataclass(frozen=True, eq=False)
class DepthFrame(Frame):
    """`right` gives 1 / depth for each pixel, or 0, as it was `delay` seconds after the image.

    `pair` and `samples` hold the image alone. `DepthReader.begin` adds the depth map.
    """

    delay: float

    def thumbnails(self) -> Array:
        """The image at half size."""
        return self.half[None]


class DepthFrameMaker(FrameMaker):
    """Makes a depth camera's frames."""

    def __init__(self, camera: DepthCamera, rectifier: Rectifier, config: StereoConfig) -> None:
        super().__init__(rectifier, config)
        self._camera, self._registration = camera, Registration(camera, rectifier)
        self._scale = ScaleCheck(camera)

    @property
    def warnings(self) -> dict[str, str]:
        """By code."""
        return super().warnings | self._scale.warnings

    def make(
        self, left: Array, right: Array | DepthImage, refill: bool, widest: float, hidden: float
    ) -> Frame:
        """The frame of an image and its depth, or an InputError that says what is wrong."""
        image, (width, height) = grey(left, "camera's"), self._camera.lens.size
        if image.shape != (height, width):
            raise InputError(
                f"the image is {size_text(image)} but its calibration is for {width}x{height}; "
                "use the calibration of this resolution"
            )
        depth = self._camera.checked(right)
        self._scale.look(depth.values)
        nearness = self._soon(Once(self._registration, depth.values), ahead=True)
        image = self._levels.eight_bit(image, image)[0]
        samples = (image[::SAMPLED, ::SAMPLED].copy(),)
        self._projector.watch(image)
        if self._projector.is_on:
            image = projector.without_dots(image)
        rectified = Once(self._rectifier.one, image, 0)
        pyramid, smooth, corners = self._left_side(rectified(), refill, hidden)
        no_map = Once(np.copy, depth_map.NO_DEPTH_MAP)
        return DepthFrame(
            pyramid, smooth, nearness, corners, no_map, 0, (rectified,), None, samples, depth.delay
        )
