"""Find the last frame's points in the new left image.

Pyramidal optical flow only gets near. Each point is then aligned with the patch it was first
seen with, so that its track does not slide, and so that it can be found again after hiding.
"""

from typing import NamedTuple

import numpy as np

from stereo_motion.arrays import Array, how_many, which
from stereo_motion.geometry import StereoCamera
from stereo_motion.kernels import twin_of
from stereo_motion.stereo.neighbours import nearest
from stereo_motion.stereo.table import middle
from stereo_motion.stereo.tracking import optical_flow, patches
from stereo_motion.stereo.tracking.corners import MARGIN
from stereo_motion.stereo.tracking.frame import Frame

_LEEWAY = np.array([5, 0.04, 0.04, 5, 0.04, 0.04], np.float32)
CALM_SHARE_FOUND, _USUAL_SHARE_FOUND = 0.8, 0.5


class _Limits(NamedTuple):
    correlation: float = 0.8
    # A last step (px) or a change of warp beyond these shows an alignment that ran away.
    unsettled: float = 0.25
    torn: float = 0.35
    margin: int = MARGIN


_LIMITS = _Limits()


@twin_of("carry")
def carry(camera: StereoCamera, pixels: Array, step: Array) -> Array:
    """Pixels (N, 3) after a twist `step`, or one for each, to second order.

    In homogeneous coordinates, so that it holds at and beyond infinity.
    """
    pixels = pixels.T.astype(float)
    x, y = (pixels[0] - camera.cx) / camera.fx, (pixels[1] - camera.cy) / camera.fy
    nearness = pixels[2] / (camera.fx * camera.baseline)
    tx, ty, tz, wx, wy, wz = step.T
    ax, ay, az = (
        tx * nearness + wy - wz * y,
        ty * nearness + wz * x - wx,
        tz * nearness + wx * y - wy * x,
    )
    z = np.maximum(1 + az + (wx * ay - wy * ax) / 2, 0.2)
    u = (x + ax + (wy * az - wz * ay) / 2) / z * camera.fx + camera.cx
    v = (y + ay + (wz * ax - wx * az) / 2) / z * camera.fy + camera.cy
    return np.stack([u, v, pixels[2] / z], axis=1)


@twin_of("predict_tracks")
def predict(camera: StereoCamera, tracks: Array, dt: float) -> None:
    """Move tracks by their twists, and warp their patches as their bit of surface would."""
    pixels, steps = tracks["pixel"].astype(float), tracks["twist"].astype(float) * dt
    beside = (
        np.insert(np.tile(along, (len(tracks), 1)), 2, slant, axis=1)
        for along, slant in zip(np.eye(2), tracks["slant"].T, strict=True)
    )
    tracks["pixel"] = moved = carry(camera, pixels, steps)
    stretch = np.stack([carry(camera, pixels + each, steps) - moved for each in beside], axis=2)
    tracks["warp"] = stretch[:, :2] @ tracks["warp"]


def inside(centres: Array, image: Array, margin: int = MARGIN) -> Array:
    """Whether a whole patch fits around each centre."""
    height, width = image.shape
    u, v = centres[:, 0], centres[:, 1]
    return (np.minimum(u, v) >= margin) & (u < width - margin) & (v < height - margin)


def locate(
    tracks: Array, before: Array, frames: tuple[Frame, Frame], retry: bool, foreseen: bool
) -> None:
    """Align predicted `tracks`, which were at `before` (N, 2); sets `located` and the match.

    Without `retry`, those that are missed or hidden get a second try only if they are many.
    If an IMU has `foreseen` the motion, static points need no flow unless they are missed.
    """
    (last, frame), located = frames, tracks["located"]
    predicted, before, visible = tracks["pixel"][:, :2].copy(), before.copy(), which(located)
    located[:] = False
    if foreseen:
        static = visible[tracks["static"][visible]]
        align(tracks, static, predicted.take(static, 0), frame.smooth)
    if len(rest := visible[~located[visible]]):
        gain = optical_flow.exposure_gain(
            last.half, frame.half, before.take(visible, 0), predicted.take(visible, 0)
        )
        places = before.take(rest, 0), predicted.take(rest, 0)
        near = optical_flow.near(last.pyramid, frame.pyramid, gain, *places)
        align(tracks, rest, near, frame.smooth)
        if how_many(located) < _USUAL_SHARE_FOUND * len(visible):
            rest = visible[~located[visible]]
            near = optical_flow.after_jolt(last, frame, gain, before[rest])
            align(tracks, rest, near, frame.smooth)
    if retry or how_many(located) <= CALM_SHARE_FOUND * len(visible):
        _try_again(tracks, before, predicted, frame.smooth)


def _try_again(tracks: Array, before: Array, predicted: Array, left: Array) -> None:
    """Flow is dragged along by whatever fills its coarse windows.

    Those that it missed, and the hidden, start from their own prediction corrected as the others'
    were, or move like a neighbour.
    """
    found, missed = which(tracks["located"]), which(~tracks["located"])
    if not (len(found) and len(missed)):
        align(tracks, missed, predicted[missed], left)
        return
    now = tracks["pixel"][:, :2].take(found, 0)
    start, lost = before.take(found, 0), before.take(missed, 0)
    own = predicted.take(missed, 0) + middle(now - predicted.take(found, 0))
    borrowed = lost + (now - start).take(nearest(start, lost)[:, 0], 0)
    differ = np.maximum(*np.abs(own - borrowed).T) > 1
    rows = np.concatenate([missed, missed[differ]])
    align(tracks, rows, np.concatenate([own, borrowed[differ]]), left)


def follow_closely(tracks: Array, before: Array, last: Frame, frame: Frame) -> None:
    """Align `tracks` whose prediction is within a few px, whatever surrounds them."""
    predicted, rows = tracks["pixel"][:, :2].copy(), np.arange(len(tracks))
    tracks["located"] = False
    near = optical_flow.near([last.half], [frame.half], 1.0, before, predicted)
    align(tracks, np.r_[rows, rows], np.r_[near, predicted], frame.smooth)


def align(tracks: Array, rows: Array, centres: Array, left: Array) -> None:
    """Look for these tracks' templates near `centres`; those that are found become `located`."""
    _align(tracks, rows, centres, left, _LEEWAY, patches.TUNING, _LIMITS)


@twin_of("follow")
def _align(
    tracks: Array,
    rows: Array,
    centres: Array,
    left: Array,
    leeway: Array,
    tuning: patches.Tuning,
    limits: _Limits,
) -> None:
    within = inside(centres, left, limits.margin)
    rows, centres = rows[within], centres[within]
    start = np.concatenate([centres[:, :, None], tracks["warp"][rows]], axis=2).astype(np.float32)
    match = patches.align(tracks["template"][rows].T, left, start, leeway, tuning)
    centres, warp = match.placement[:, :, 0], match.placement[:, :, 1:]
    good = which(
        (match.correlation > limits.correlation)
        & (match.last_step < limits.unsettled)
        & (patches.strain(warp - start[:, :, 1:] + patches.UNWARPED) < limits.torn)
        & inside(centres, left, limits.margin)
    )
    good = good[np.argsort(match.correlation[good])]  # of two tries for one row, the better is last
    rows = rows[good]
    tracks["located"][rows] = True
    tracks["pixel"][rows, :2] = centres[good]
    tracks["warp"][rows] = warp[good]
    tracks["covariance"][rows] = match.covariance[good]
    tracks["correlation"][rows] = match.correlation[good]
