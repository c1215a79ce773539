"""Whether a pair's images can be believed, and if it gives too few points, why."""

import cv2
import numpy as np

from stereo_motion.arrays import Array, how_many
from stereo_motion.stereo.features import FEWEST_POINTS
from stereo_motion.stereo.rig import sentences
from stereo_motion.stereo.table import middle
from stereo_motion.stereo.tracking.frame import Frame

_SIDES = ("left", "right")
_CHANGED, _BANDS = 4, 8  # grey levels; and strips side by side, in most of which a moved view does
_FLATTEST_SHARE, _NOISY_FRAMES = 0.5, 3  # of the samples; and in a row
_BLOCK = 8  # px, over which noise averages out
# An image is blank if its hundredth of greatest contrast is under this many levels from block to
# block. A blind camera also has under this share of the other's.
_BLANK, _BLIND_SHARE = 10, 0.25
_DARK, _WHITE = 16, 240
# Lenses leave 0.3 px in the disparities, so that under the first of these the scale is a guess.
# Under the second, both images were taken from one place.
_TOO_FAR_PX, _NO_PARALLAX_PX, _NEAREST_SHARE = 1.5, 0.1, 0.9


class PairCheck:
    """Compares each pair with itself and with the last, by a frame's `samples`.

    A driver that hangs repeats its image. So does a simulator's noiseless camera at rest. A repeat
    is taken for rest, unless this camera is known to have noise or to freeze, or cannot have
    stopped.
    """

    def __init__(self) -> None:
        self.repeats = False  # whether this pair is the last one again
        self.has_frozen = False
        self._last: tuple[Array, ...] = ()
        self._before: tuple[Array, ...] = ()
        self._noisy_frames = 0

    def fault(self, samples: tuple[Array, ...], can_stop: bool) -> dict[str, str]:
        """The warning for a pair that must not be tracked."""
        self._before, self._last = self._last, samples
        same = [np.array_equal(*each) for each in zip(samples, self._before, strict=False)]
        is_even = any(map(_is_even, samples))  # white or black, it repeats without being frozen
        self.repeats = any(same) and all(same) and not is_even
        if is_even:
            return {}
        if len(samples) > 1 and np.array_equal(samples[0], samples[1]):
            return sentences.TWINS
        stuck = [side for side in range(len(same)) if same[side]]
        if not stuck:
            return {}
        self.has_frozen |= _has_moved(samples[-1 - stuck[0]], self._before[-1 - stuck[0]])
        if self.has_frozen or self._noisy_frames >= _NOISY_FRAMES or not can_stop:
            return sentences.frozen([_SIDES[side] for side in stuck])
        return {}

    def note_rest(self, moved_px: float) -> None:
        """The image has hardly moved since the last pair, so most of what changed is noise."""
        if self.repeats or not self._before:
            return
        now, before = self._last[0][::2], self._before[0][::2]
        slopes = cv2.morphologyEx(now, cv2.MORPH_GRADIENT, np.ones((1, 2), np.uint8))
        if how_many(lit := (now > 0) & (now < 255)):
            slope = middle(slopes[lit], _FLATTEST_SHARE)
            change = middle(cv2.absdiff(now, before)[lit & (slopes <= slope)])
            self._noisy_frames = (self._noisy_frames + 1) * bool(change > 2 * moved_px * slope)


def why_blank(frame: Frame) -> dict[str, str]:
    """The warning for a frame that gave too few points, if its images show the cause."""
    contrasts = [_contrast(image()) for image in frame.pair]
    weaker = int(np.argmin(contrasts))
    if max(contrasts) >= _BLANK and contrasts[weaker] < min(_BLANK, _BLIND_SHARE * max(contrasts)):
        return sentences.blind(_SIDES[weaker])
    is_lit = _DARK < frame.samples[0].mean() < _WHITE
    return sentences.LITTLE_TEXTURE if is_lit and len(frame.corners()) < 4 * FEWEST_POINTS else {}


def lack_of_depth(tracks: Array) -> dict[str, str]:
    """The warning for tracks of which even the nearest have next to no disparity."""
    disparities = (tracks["pixel"][:, 2] + tracks["correction"][:, 2])[tracks["seen"]]
    if len(disparities) < 2 * FEWEST_POINTS:
        return {}
    nearest = float(middle(np.abs(disparities), _NEAREST_SHARE))
    if nearest < _NO_PARALLAX_PX:
        return sentences.TWINS
    return sentences.TOO_FAR if nearest < _TOO_FAR_PX else {}


def _is_even(samples: Array) -> bool:
    return int(samples.max()) - int(samples.min()) < _BLANK


def _has_moved(now: Array, before: Array) -> bool:
    """Whether the view has changed across most of its width, and not only where someone walks."""
    changed = np.add.reduce(cv2.absdiff(now, before) > _CHANGED, 0)
    return 2 * sum(band.mean() > 0.5 for band in np.array_split(changed, _BANDS)) > _BANDS


def _contrast(image: Array) -> float:
    height, width = (max(side // _BLOCK, 2) for side in image.shape)
    blocks = cv2.resize(image, (width, height), interpolation=cv2.INTER_AREA)
    steps = cv2.morphologyEx(blocks, cv2.MORPH_GRADIENT, np.ones((2, 2), np.uint8))
    return float(middle(steps.ravel(), 0.99))
