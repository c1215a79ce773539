"""Whether a calibration is for images of this size, by where its principal point lies."""

import numpy as np

from stereo_motion.errors import InputError

# How far the principal point may be from the middle, in halves of the image's side: along one
# axis, as cropping moves it, and the same way along both, as another resolution does.
_MOST_OFF_CENTRE, _MOST_OFF_BOTH = 0.8, 0.15


def check_centre(cx: float, cy: float, size: tuple[int, int], size_is_stated: bool) -> None:
    """Refuse a principal point that suits other images. A stated size vouches for some offset."""
    off = 2 * np.array([cx, cy]) / size - 1
    scaled = not size_is_stated and max(off.min(), -off.max()) > _MOST_OFF_BOTH
    if scaled or np.abs(off).max() > _MOST_OFF_CENTRE:
        raise InputError(
            f"its principal point ({cx:.0f}, {cy:.0f}) does not suit images of "
            f"{size[0]}x{size[1]}, but ones of about {2 * cx:.0f}x{2 * cy:.0f}; "
            "use the calibration of this resolution"
            + ". If the images were cropped, state their size in it"
            * (not size_is_stated)
        )
