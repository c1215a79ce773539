"""Find the located tracks in the right image."""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoCamera
from stereo_motion.stereo import depth_map
from stereo_motion.stereo.tracking import patches
from stereo_motion.stereo.tracking.disparity import RowMatcher
from stereo_motion.stereo.tracking.frame import Frame

# A point takes a new template once the old one is this warped, or matches no better than this.
_STALE_WARP, _STALE_CORRELATION = 0.15, 0.95
# A hidden point's disparity is foreseen to within this many px, and this share of it.
_SAME_DEPTH_PX, _SAME_DEPTH_SHARE = 2, 0.15


def match(camera: StereoCamera, matcher: RowMatcher, tracks: Array, frame: Frame) -> None:
    """Sets `seen` and the disparity, and renews stale templates."""
    rows, right = np.flatnonzero(tracks["located"]), frame.right()
    pixels, slant = tracks["pixel"][rows], tracks["slant"][rows]
    templates = patches.cut(frame.smooth, pixels[:, :2])
    unknown = ~tracks["seen"][rows]
    searched = depth_map.at(camera, frame.depth_map(), pixels[unknown, :2])
    blank = (searched == 0) | ~frame.far_from_left(pixels[unknown])
    searched[blank] = matcher.search(frame.smooth, right, pixels[unknown, :2][blank])
    # What turns up at another depth is not the hidden point, but whatever hides it.
    tolerance = _SAME_DEPTH_PX + _SAME_DEPTH_SHARE * np.abs(searched)
    searched[np.abs(searched - pixels[unknown, 2]) > tolerance] = np.nan
    pixels[unknown, 2] = searched
    tried = np.flatnonzero(np.isfinite(pixels[:, 2]))
    found = matcher.refine(templates.take(tried, axis=1), right, pixels[tried], slant[tried])
    matched = rows[tried[found.good]]
    tracks["seen"] = False
    tracks["seen"][matched] = True
    tracks["pixel"][matched, 2] = found.value[found.good]
    tracks["row"][matched] = found.row[found.good]
    tracks["slant"][matched] = found.slant[found.good]
    tracks["stereo_correlation"][matched] = found.correlation[found.good]
    tracks["disparity_variance"][matched] = found.variance[found.good]

    warped = patches.strain(tracks["warp"][rows], np.eye(2)) > _STALE_WARP
    stale = tracks["seen"][rows] & (warped | (tracks["correlation"][rows] < _STALE_CORRELATION))
    tracks["template"][rows[stale]] = templates[:, stale].T
    tracks["warp"][rows[stale]] = np.eye(2)
