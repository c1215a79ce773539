"""Check a stereo pair, and bring it into the forms that the tracker reads."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import DepthImage
from stereo_motion.geometry.rectify import Rectifier
from stereo_motion.kernels import twin_of
from stereo_motion.stereo.config import StereoConfig
from stereo_motion.stereo.rig import projector, sentences
from stereo_motion.stereo.rig.levels import Levels
from stereo_motion.stereo.tracking import corners, dense
from stereo_motion.stereo.tracking.patches import smoothed

_SMALLEST_SIDE, _LARGEST_SIDE = 32, 16384
_SMALLEST_RECTIFIED = 12  # px: one patch, and its rim
_LARGE_BLOCK = 16 << 20
SAMPLED = 4  # px between samples

Job = Callable[[], Array]


@dataclass(frozen=True, eq=False)
class Frame:
    """A rectified pair."""

    pyramid: tuple[Array, Array, Array]  # the left image, halved again and again
    smooth: Array  # the left image, smoothed
    right: Job  # gives the right image, smoothed
    corners: Job  # gives the left image's corners
    depth_map: Job
    widest: float  # px of disparity that the depth map covers
    pair: tuple[Job, ...]  # 8 bits; the right image before any `warp`
    warp: Array | None  # from `right` to that image
    samples: tuple[Array, ...]  # some pixels of each image as it came, in 8 bits

    @property
    def half(self) -> Array:
        """The left image at half size."""
        return self.pyramid[0]

    def thumbnails(self) -> Array:
        """Both images at half size, in 8 bits."""
        return np.array([self.half, halved((self.right() >> 8).astype(np.uint8))])

    def far_from_left(self, pixels: Array) -> Array:
        """Nearer the left rim a true match may be out of sight, and the map show its look-alike."""
        return pixels[:, 0] > self.widest


class FrameMaker:
    """Makes frames. What is not needed at once is made on a helper thread meanwhile."""

    def __init__(self, rectifier: Rectifier, config: StereoConfig) -> None:
        threads, self._max_disparity = config.threads, config.max_disparity
        self._rectifier = rectifier
        self._levels, self._projector = Levels(), projector.Projector()
        # The next right image's warp, and whether it is only a guess that is not worth work ahead.
        self.warp: Array | None = None
        self.warp_is_final = True
        self._size: str | None = None
        self._helper = None if threads == 1 else ThreadPoolExecutor(1, "stereo_motion")
        # glibc hands freed memory back to the kernel, and faults it in again every frame, until
        # it has seen one block larger than the frame's temporaries come and go.
        np.empty(_LARGE_BLOCK, np.uint8)
        if threads:
            cv2.setNumThreads(threads)

    @property
    def warnings(self) -> dict[str, str]:
        """By code."""
        return sentences.PROJECTOR if self._projector.is_on else {}

    def make(
        self, left: Array, right: Array | DepthImage, refill: bool, widest: float, hidden: float
    ) -> Frame:
        """The frame of a pair, or an InputError that says what is wrong with it.

        `refill` says that its corners will be asked for. `widest` is the depth map's range in px.
        `hidden` is the share of the image that is not tracked.
        """
        if isinstance(right, DepthImage):
            raise InputError("a depth image needs a DepthCamera, and this is a stereo camera")
        left, right = grey_pair(left, right)
        if self._size not in (None, size_text(left)):
            raise InputError(
                f"the images were {self._size} and are now {size_text(left)}; "
                "a new size needs its own calibration and a new estimator"
            )
        self._rectifier.check(left, right)
        self._size = size_text(left)
        left, right = self._levels.eight_bit(left, right)
        samples = tuple(image[::SAMPLED, ::SAMPLED].copy() for image in (left, right))
        self._projector.watch(left)
        if self._projector.is_on:
            left, right = projector.without_dots(left), projector.without_dots(right)
        rectified = Once(self._rectifier.one, left, 0), Once(self._rectifier.one, right, 1)
        widest = min(widest, self._max_disparity * left.shape[1])
        smooth_right, depth_map = self._right_side(rectified, self.warp, widest, self.warp_is_final)
        pyramid, smooth, detect = self._left_side(rectified[0](), refill, hidden)
        return Frame(
            pyramid, smooth, smooth_right, detect, depth_map, widest, rectified, self.warp, samples
        )

    def rewarped(self, frame: Frame, warp: Array | None) -> Frame:
        """The frame with another warp of its right image."""
        right, depth_map = self._right_side(frame.pair, warp, frame.widest, ahead=True)
        return replace(frame, right=right, depth_map=depth_map, warp=warp)

    def _left_side(
        self, left: Array, refill: bool, hidden: float
    ) -> tuple[tuple[Array, Array, Array], Array, Job]:
        """The rectified image's pyramid, itself smoothed, and the job that finds its corners."""
        if min(left.shape) < _SMALLEST_RECTIFIED:
            raise InputError("the cameras share almost no view; check the rotation between them")
        quarter = halved(half := halved(left))
        detect = self._soon(Once(corners.detect, half, hidden), refill)
        return (half, quarter, halved(quarter)), smoothed(left), detect

    def _right_side(
        self, pair: tuple[Job, ...], warp: Array | None, widest: float, ahead: bool
    ) -> tuple[Job, Job]:
        """The jobs that make the smoothed right image and the depth map."""
        right = Once(lambda: _unwarped(pair[1](), warp))
        smooth = self._soon(Once(lambda: smoothed(right())), ahead)
        match = partial(dense.match, self._rectifier.camera, pair[0]())
        return smooth, self._soon(Once(lambda: match(right(), widest)), ahead)

    def _soon(self, job: Job, ahead: bool) -> Job:
        if self._helper and ahead:
            self._helper.submit(job)
        return job


class Once:
    """A job that is done by the first thread to ask for it; another waits for the result."""

    def __init__(self, function: Callable[..., Array], *arguments: object) -> None:
        self._job: Job | None = partial(function, *arguments)
        self._lock = threading.Lock()

    def __call__(self) -> Array:
        with self._lock:
            if self._job:
                self._result, self._job = self._job(), None
            return self._result

    def __deepcopy__(self, memo: object) -> "Once":
        return self  # a lock cannot be copied, and the result never changes


@twin_of("halve")
def halved(grey: Array) -> Array:
    """The next level of a Gaussian pyramid."""
    return cv2.pyrDown(grey)


def _unwarped(grey: Array, warp: Array | None) -> Array:
    if warp is None:
        return grey
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpPerspective(grey, warp, grey.shape[::-1], None, flags, cv2.BORDER_REPLICATE)


def grey_pair(left: Array, right: Array) -> tuple[Array, Array]:
    """Both images as grey, or an InputError that says why they cannot be a pair."""
    left, right = grey(left, "left"), grey(right, "right")
    if left.shape != right.shape:
        raise InputError(
            f"the left image is {size_text(left)} but the right one is {size_text(right)}; "
            "both cameras must give the same size"
        )
    if left.dtype != right.dtype:
        hint = "; if that is a depth image, give it as one" * (right.dtype == np.uint16)
        raise InputError(f"the left image is {left.dtype} but the right one is {right.dtype}{hint}")
    return left, right


def size_text(image: Array) -> str:
    """An image's size as people write it."""
    return f"{image.shape[1]}x{image.shape[0]}"


def grey(image: Array, side: str) -> Array:
    """The image as grey, or an InputError that names its `side`."""
    if not isinstance(image, np.ndarray) or image.dtype not in (np.uint8, np.uint16):
        kind = getattr(image, "dtype", type(image).__name__)
        raise InputError(f"the {side} image must be an array of uint8 or uint16, not {kind}")
    if image.ndim not in (2, 3) or image.shape[2:] not in ((), (1,), (3,), (4,)):
        raise InputError(f"the {side} image must be grey, BGR or BGRA, not of shape {image.shape}")
    if min(image.shape[:2]) < _SMALLEST_SIDE or max(image.shape[:2]) > _LARGEST_SIDE:
        raise InputError(
            f"the {side} image is {size_text(image)}; each side must be between "
            f"{_SMALLEST_SIDE} and {_LARGEST_SIDE} px"
        )
    image = np.ascontiguousarray(image)
    if image.shape[2:] in ((3,), (4,)):
        return cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    return image.reshape(image.shape[:2])
