"""Find the located tracks in the right image."""

import numpy as np

from stereo_motion.arrays import Array, which
from stereo_motion.geometry import StereoCamera
from stereo_motion.stereo import depth_map
from stereo_motion.stereo.tracking import edges, patches
from stereo_motion.stereo.tracking.disparity import RowMatcher
from stereo_motion.stereo.tracking.frame import Frame

# A point takes a new template once the old one is this warped, or matches no better than this.
_STALE_WARP, _STALE_CORRELATION = 0.15, 0.95
# A hidden point's disparity is foreseen to within this many px, and this share of it.
_SAME_DEPTH_PX, _SAME_DEPTH_SHARE = 2, 0.15
_PLAIN = 0.03**2  # px^2 that its outline adds to the variance of the disparity
_WELL_FORESEEN_PX = 1.5  # the alignment can make up for less, and the map is no better


def match(camera: StereoCamera, matcher: RowMatcher, tracks: Array, frame: Frame) -> None:
    """Sets `seen` and the disparity, and renews stale templates."""
    left, right, located = frame.smooth, frame.right(), tracks["located"]
    pixels = tracks["pixel"].copy()
    rows = which(located & (~tracks["seen"] | (tracks["continuity"] == 0)))
    pixels[rows, 2] = _rough(camera, matcher, pixels.take(rows, 0), tracks["seen"][rows], frame)
    pixels[~located, 2] = np.nan
    found = matcher.refine(left, right, pixels, tracks["slant"])
    tracks["seen"], matched = found.good, which(found.good)
    matcher.rows.learn(pixels.take(matched, 0), found.surprise[matched])
    for field, values in (
        (tracks["pixel"][:, 2], found.value),
        (tracks["row"], found.row),
        *zip(tracks["slant"].T, found.slant.T, strict=True),
        (tracks["disparity_variance"], found.variance),
    ):
        field[matched] = values[matched]
    renew(tracks, frame)


def is_plain(tracks: Array) -> Array:
    """Which lie between plain surfaces. Their errors stay with them from frame to frame."""
    return tracks["outline"][:, 3] > _PLAIN


def renew(tracks: Array, frame: Frame) -> None:
    """Bring the outlines and the templates of the seen tracks up to date."""
    seen, pixels = tracks["seen"], tracks["pixel"].copy()
    # A textured patch stays so, but the outline in a plain one turns as the point slides along it.
    unknown = which(seen & ((tracks["continuity"] == 0) | is_plain(tracks)))
    tracks["outline"][unknown] = edges.variances(frame.half, pixels.take(unknown, 0))

    warped = patches.strain(tracks["warp"]) > _STALE_WARP
    stale = which(seen & (warped | (tracks["correlation"] < _STALE_CORRELATION)))
    tracks["template"][stale] = patches.cut(frame.smooth, pixels.take(stale, 0)).T
    tracks["warp"][stale] = patches.UNWARPED


def is_another_depth(found: Array, foreseen: Array) -> Array:
    """What turns up at another disparity is not the point, but whatever hides it."""
    return np.abs(found - foreseen) > _SAME_DEPTH_PX + _SAME_DEPTH_SHARE * np.abs(found)


def _rough(
    camera: StereoCamera, matcher: RowMatcher, pixels: Array, followed: Array, frame: Frame
) -> Array:
    """Disparities to start from, or NaN, for points that are new, hidden or `followed` just once.

    Those last were predicted to move like a neighbour, which may be on another body.
    """
    found = depth_map.at(camera, frame.depth_map(), pixels) * frame.far_from_left(pixels)
    blank = which((found == 0) & ~followed)
    found[blank] = matcher.search(frame.smooth, frame.right(), pixels.take(blank, 0))
    off, other = np.abs(found - pixels[:, 2]), is_another_depth(found, pixels[:, 2])
    foreseen = followed & (other | (off < _WELL_FORESEEN_PX) | (found == 0))
    return np.where(foreseen, pixels[:, 2], np.where(other, np.nan, found))
