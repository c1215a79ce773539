"""Find the last frame's points in the new left image.

Pyramidal optical flow only gets near. Each point is then aligned with the patch it was first
seen with, so that its track does not slide, and so that it can be found again after hiding.
"""

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoCamera
from stereo_motion.kernels import twin_of
from stereo_motion.stereo.neighbours import nearest
from stereo_motion.stereo.table import middle
from stereo_motion.stereo.tracking import patches
from stereo_motion.stereo.tracking.corners import MARGIN
from stereo_motion.stereo.tracking.frame import Frame

_LEEWAY = np.array([5, 0.04, 0.04, 5, 0.04, 0.04], np.float32)
_MATCH_CORRELATION = 0.8
# A last step (px) or a change of warp beyond these shows an alignment that ran away.
_UNSETTLED, _TORN = 0.25, 0.35
_EXPOSURE_CHANGE = 0.03  # less does not trouble the flow
CALM_SHARE_FOUND, _USUAL_SHARE_FOUND = 0.8, 0.5


@twin_of("carry")
def carry(camera: StereoCamera, pixels: Array, step: Array) -> Array:
    """Pixels (3, ..., N) after each point's twist `step` (6, N), to second order.

    In homogeneous coordinates, so that it holds at and beyond infinity.
    """
    x, y = (pixels[0] - camera.cx) / camera.fx, (pixels[1] - camera.cy) / camera.fy
    nearness = pixels[2] / (camera.fx * camera.baseline)
    tx, ty, tz, wx, wy, wz = step
    ax, ay, az = (
        tx * nearness + wy - wz * y,
        ty * nearness + wz * x - wx,
        tz * nearness + wx * y - wy * x,
    )
    z = np.maximum(1 + az + (wx * ay - wy * ax) / 2, 0.2)
    u = (x + ax + (wy * az - wz * ay) / 2) / z * camera.fx + camera.cx
    v = (y + ay + (wz * ax - wx * az) / 2) / z * camera.fy + camera.cy
    return np.stack([u, v, pixels[2] / z])


def predict(camera: StereoCamera, tracks: Array, dt: float) -> None:
    """Move tracks by their twists, and warp their patches as their bit of surface would."""
    corners = np.repeat(tracks["pixel"].T[:, None], 3, axis=1)
    corners[0, 1] += 1
    corners[1, 2] += 1
    corners[2, 1:] += tracks["slant"].T
    corners = carry(camera, corners, tracks["twist"].T * dt)
    tracks["pixel"] = corners[:, 0].T
    stretch = (corners[:2, 1:] - corners[:2, :1]).transpose(2, 0, 1)
    tracks["warp"] = stretch.copy() @ tracks["warp"].copy()


def inside(centres: Array, image: Array) -> Array:
    """Whether a whole patch fits around each centre."""
    height, width = image.shape
    u, v = centres[:, 0], centres[:, 1]
    return (u >= MARGIN) & (v >= MARGIN) & (u < width - MARGIN) & (v < height - MARGIN)


def locate(tracks: Array, before: Array, last_half: Array, frame: Frame, retry: bool) -> None:
    """Align predicted `tracks`, which were at `before` (N, 2); sets `located` and the match.

    Without `retry`, those that are missed or hidden get a second try only if they are many.
    """
    predicted = tracks["pixel"][:, :2].copy()
    visible = np.flatnonzero(tracks["located"])
    tracks["located"] = False
    if len(visible):
        earlier = _exposed_like(last_half, frame.half, before[visible], predicted[visible])
        near = _flow(earlier, frame.half, before[visible], predicted[visible], window=8, levels=2)
        align(tracks, visible, near, frame.smooth)
        if tracks["located"].sum() < _USUAL_SHARE_FOUND * len(visible):
            # A jolt, or a start at speed: look much further, and trust no prediction.
            rest = visible[~tracks["located"][visible]]
            guess = before[rest] + _image_shift(earlier, frame.half)
            align(
                tracks, rest, _flow(earlier, frame.half, before[rest], guess, 12, 3), frame.smooth
            )

    if not retry and tracks["located"].sum() > CALM_SHARE_FOUND * len(visible):
        return
    # Flow is dragged along by whatever fills its coarse windows. Those it missed, and the hidden,
    # start from their own prediction corrected as the others' were, or move like a neighbour.
    found, missed = np.flatnonzero(tracks["located"]), np.flatnonzero(~tracks["located"])
    if not len(found):
        align(tracks, missed, predicted, frame.smooth)
        return
    now = tracks["pixel"][found, :2]
    neighbour = nearest(before[found], before[missed])[:, 0]
    guesses = (
        predicted[missed] + middle(now - predicted[found]),
        before[missed] + (now - before[found])[neighbour],
    )
    differ = np.abs(guesses[0] - guesses[1]).max(axis=1, initial=0) > 1
    align(
        tracks, np.r_[missed, missed[differ]], np.r_[guesses[0], guesses[1][differ]], frame.smooth
    )


def follow_closely(tracks: Array, before: Array, last_half: Array, frame: Frame) -> None:
    """Align `tracks` whose prediction is within a few px, whatever surrounds them."""
    predicted, rows = tracks["pixel"][:, :2].copy(), np.arange(len(tracks))
    tracks["located"] = False
    near = _flow(last_half, frame.half, before, predicted, window=8, levels=0)
    align(tracks, np.r_[rows, rows], np.r_[near, predicted], frame.smooth)


def align(tracks: Array, rows: Array, centres: Array, left: Array) -> None:
    """Look for these tracks' templates near `centres`; those that are found become `located`."""
    within = inside(centres, left)
    rows, centres = rows[within], centres[within]
    start = np.concatenate([centres[:, :, None], tracks["warp"][rows]], axis=2).astype(np.float32)
    match = patches.align(tracks["template"][rows].T, left, start, _LEEWAY)
    centres, warp = match.placement[:, :, 0], match.placement[:, :, 1:]
    good = np.flatnonzero(
        (match.correlation > _MATCH_CORRELATION)
        & (match.last_step < _UNSETTLED)
        & (patches.strain(warp, start[:, :, 1:]) < _TORN)
        & inside(centres, left)
    )
    good = good[np.argsort(match.correlation[good])]  # of two tries for one row, the better is last
    rows = rows[good]
    tracks["located"][rows] = True
    tracks["pixel"][rows, :2] = centres[good]
    tracks["warp"][rows] = warp[good]
    tracks["covariance"][rows] = match.covariance[good]
    tracks["correlation"][rows] = match.correlation[good]


def _flow(
    earlier: Array, half: Array, before: Array, guess: Array, window: int, levels: int
) -> Array:
    after = cv2.calcOpticalFlowPyrLK(
        earlier,
        half,
        (before / 2).astype(np.float32),
        (guess / 2).astype(np.float32),
        winSize=(window, window),
        maxLevel=levels,
        criteria=(cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.05),
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )[0]
    return 2 * after.reshape(-1, 2)


def _exposed_like(earlier: Array, half: Array, before: Array, after: Array) -> Array:
    """The earlier image at the new exposure: optical flow assumes constant brightness."""
    old, new = (
        cv2.remap(image, (centres[None] / 2).astype(np.float32), None, cv2.INTER_NEAREST)[0]
        for image, centres in ((earlier, before), (half, after))
    )
    gain = float(middle((new + 1.0) / (old + 1.0)))
    return cv2.convertScaleAbs(earlier, alpha=gain) if abs(gain - 1) > _EXPOSURE_CHANGE else earlier


def _image_shift(earlier: Array, half: Array) -> Array:
    """The shift of the whole image in full-size pixels, by phase correlation."""
    old, new = (cv2.pyrDown(image).astype(np.float32) for image in (earlier, half))
    window = cv2.createHanningWindow(old.shape[::-1], cv2.CV_32F)
    return 4 * np.nan_to_num(cv2.phaseCorrelate(old - old.mean(), new - new.mean(), window)[0])
