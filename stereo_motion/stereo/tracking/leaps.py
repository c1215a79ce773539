"""Find again the points of a body that has moved further than optical flow can follow.

Where new points are lost together, each is compared with the new image's corners at its own
height, by patches of the same size in metres. Neighbours that agree on a shift give the body's.
"""

import cv2
import numpy as np

from stereo_motion.arrays import Array, clip, lengths, which, which_columns
from stereo_motion.geometry import StereoCamera
from stereo_motion.kernels import twin_of
from stereo_motion.stereo import depth_map, table
from stereo_motion.stereo.neighbours import nearest
from stereo_motion.stereo.tracking import flow
from stereo_motion.stereo.tracking.frame import Frame

_FASTEST = 35.0  # m/s
_WALKING = 0.4, 2.5  # m/s: points that are lost from a body at this pace were on its limbs
_RISE_M, _RISE_SHARE = 0.1, 0.15  # and a share of the shift, for a camera that is not level
_BODY = 2.5  # m, within which points may share a motion
_TOGETHER, _AMONG = 3, 5  # points that are lost among so many neighbours, and that must agree
_SAMPLE_M, _SAMPLE_PX = 0.05, (1.5, 6.0)  # between a patch's samples, and its bounds
_CORRELATION, _STILL_THERE = 0.7, 0.5  # of a match, and of a patch that has not gone
_DISTINCT = 0.75  # a match's mismatch is under this share of the third best's
_AGREEMENT_PX, _AGREEMENT_SHARE = 3.0, 0.06  # and a share of the body's own flow
_ROUGH = 2.0  # px by which two corners of one thing may differ
_FARTHEST = 4.0  # px of disparity; beyond it, flow can follow anything
_GRID = np.mgrid[-3:4, -3:4].reshape(2, 1, -1).astype(np.float32)[::-1]


def recover(
    camera: StereoCamera,
    tracks: Array,
    old: Array,
    step: Array,
    frames: tuple[Frame, Frame],
    dt: float,
) -> None:
    """Locate what can be of the lost `tracks`, which were `old` before the world's `step`."""
    lost = _lost_together(camera, tracks, old, step, frames, dt)
    if len(lost) < _TOGETHER:
        return
    before = old["pixel"][lost]
    start = camera.triangulate(flow.carry(camera, before, step))
    found, pixels = _matches(camera, before, start, frames, _FASTEST * dt)
    new = _are_new(camera, before[found], pixels, step, frames)
    found, pixels = found[new], pixels[new]
    shifts = camera.triangulate(pixels) - start[found]
    seeds, agreeing = _agreed(camera, start[found], shifts, pixels)
    if not len(seeds):
        return
    seed = seeds[nearest(start[found[seeds]], start)[:, 0]]
    near = lengths(start - start[found[seed]]) < _BODY
    rows, again = lost[near], old.take(lost[near])
    again["twist"] = step / dt
    again["twist"][:, :3] += shifts[seed[near]] / dt
    flow.predict(camera, again, dt)
    flow.follow_closely(again, before[near, :2], *frames)
    tracks[rows[again["located"]]] = again[again["located"]]
    # A surface that has turned too far for its template goes on from the corner that it matched.
    rough = agreeing[~tracks["located"][lost[found[agreeing]]]]
    rows = lost[found[rough]]
    tracks["pixel"][rows], tracks["covariance"][rows] = pixels[rough], _ROUGH**2 * np.eye(2)
    tracks["located"][rows], tracks["correlation"][rows] = True, _CORRELATION


def _lost_together(
    camera: StereoCamera,
    tracks: Array,
    old: Array,
    step: Array,
    frames: tuple[Frame, Frame],
    dt: float,
) -> Array:
    """The new points whose surfaces have gone from their places, along with their neighbours'."""
    seen = which(old["seen"] & (old["pixel"][:, 2] > _FARTHEST))
    lost = which(~tracks["located"][seen] & ~old["static"][seen])
    pace = lengths(old["twist"][:, :3].take(seen[lost], 0) - step[:3] / dt)
    lost = lost[(pace < _WALKING[0]) | (pace > _WALKING[1])]
    if len(lost) < _TOGETHER or len(seen) < _AMONG:
        return seen[:0]
    before = old["pixel"][seen[lost]]
    if_static = flow.carry(camera, before, step)
    likeness = _patches(camera, frames[0].half, before) * _patches(
        camera, frames[1].half, if_static
    )
    gone = (np.add.reduce(likeness, 1) < _STILL_THERE) & flow.inside(if_static, frames[1].smooth)
    lost, points = lost[gone], old["point"][seen]
    if len(lost) < _TOGETHER:
        return seen[:0]
    is_lost = np.zeros(len(seen), bool)
    is_lost[lost] = True
    return seen[lost[is_lost[nearest(points, points[lost], _AMONG)].sum(axis=1) >= _TOGETHER]]


def _matches(
    camera: StereoCamera, before: Array, start: Array, frames: tuple[Frame, Frame], reach: float
) -> tuple[Array, Array]:
    """Up to two corners (u, v, disparity) within `reach` of each `start`, and whose they are."""
    last, frame = frames
    pixels = frame.corners().copy()
    pixels[:, 2] = depth_map.at(camera, frame.depth_map(), pixels)
    least = max(camera.fx * camera.baseline / (start[:, 2].max() + reach), _FARTHEST)
    pixels = pixels.compress(pixels[:, 2] > least, 0)
    score = _likeness(_patches(camera, last.half, before), _patches(camera, frame.half, pixels))
    columns, rows = np.divmod(which(score.T.ravel() > _CORRELATION), len(before))
    shift = camera.triangulate(pixels[columns]) - start[rows]
    length, mismatch = lengths(shift), 1 - score[rows, columns]
    pairs = which((length < reach) & (np.abs(shift[:, 1]) < _RISE_M + _RISE_SHARE * length))
    pairs = pairs[np.argsort(mismatch[pairs])]
    rank, third = table.rank_in_group(rows[pairs]), np.ones(len(before))
    third[rows[pairs[rank == 2]]] = mismatch[pairs[rank == 2]]
    pairs = pairs[(rank < 2) & (mismatch[pairs] < _DISTINCT * third[rows[pairs]])]
    return rows[pairs], pixels[columns[pairs]]


def _are_new(
    camera: StereoCamera, before: Array, pixels: Array, step: Array, frames: tuple[Frame, Frame]
) -> Array:
    """Whether the corners were not there already, as the next pillar of a wall was."""
    now = _patches(camera, frames[1].half, pixels)
    if_static, if_moved = (
        1 - (now * _patches(camera, frames[0].half, earlier)).sum(axis=1)
        for earlier in (flow.carry(camera, pixels, -step), before)
    )
    return if_static > 2 * if_moved


def _patches(camera: StereoCamera, half: Array, pixels: Array) -> Array:
    spacing = clip(_SAMPLE_M / camera.baseline * pixels[:, 2], *_SAMPLE_PX)
    return _looks(half, pixels / 2, spacing / 2)


@twin_of("looks")
def _looks(image: Array, centres: Array, spacing: Array) -> Array:
    """Rows of zero mean and, unless they are blank, unit norm."""
    if not len(centres):
        return np.zeros((0, _GRID.shape[2]), np.float32)
    x, y = (centres.T[:2, :, None] + spacing[:, None] * _GRID).astype(np.float32)
    looks = cv2.remap(
        image.astype(np.float32), x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
    )
    looks = looks - looks.mean(axis=1, keepdims=True)
    return looks / np.sqrt(np.einsum("np,np->n", looks, looks) + looks.shape[1])[:, None]


@twin_of("compare_looks")
def _likeness(looks: Array, others: Array) -> Array:
    # BLAS would wake its threads for this, and they then spin for longer than a frame takes.
    return np.einsum("np,mp->nm", looks, others)


def _agreed(
    camera: StereoCamera, start: Array, shifts: Array, pixels: Array
) -> tuple[Array, Array]:
    """Of each body, the matches whose shifts bring most others to their `pixels`; and those."""
    moved = start + shifts[:, None]
    moved[..., 2] = np.maximum(moved[..., 2], 0.1)
    missed = lengths(camera.project(moved) - pixels)
    own_flow = lengths(camera.project(start) - pixels)
    apart = lengths(start - start[:, None])
    near = apart < _BODY
    agree = near & (missed < _AGREEMENT_PX + _AGREEMENT_SHARE * own_flow)
    votes = (agree & (apart > 0)).sum(axis=1) + 1
    seeds = which((votes >= _TOGETHER) & (votes >= (votes * near).max(axis=1, initial=0)))
    return seeds, which_columns(agree[seeds])[::-1]  # a point's better match last
