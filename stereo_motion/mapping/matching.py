"""Does a view show a keyframe's place, and from where? Corners propose, and all pixels check."""

from typing import NamedTuple

import cv2
import numpy as np

from stereo_motion.arrays import Array, how_many
from stereo_motion.filters.kalman import sandwich
from stereo_motion.geometry import StereoCamera, se3
from stereo_motion.mapping.pose_graph import Link
from stereo_motion.mapping.view import HIDDEN, NEARNESS_NOISE, View
from stereo_motion.stereo import depth_map
from stereo_motion.stereo.scene.memory import pixel_transform

FEWEST_CORNERS = 20
_MOST_BITS = 64  # by which two descriptors of one corner differ
_RAYS = StereoCamera(1, 1, 0, 0, 1)  # its pixels are (x / z, y / z, 1 / z)
_TRIALS, _RANSAC_ANGLE, _REFINEMENTS = 200, 0.01, 3
_DEPTH_SHARE = 0.01  # by which a corner's depth is off, however near it is
_GATE = 11.3  # chi-squared of three degrees of freedom, at 1%
# Neighbours share the errors of their depth, so the fit is not as sure as it takes itself to be.
_SHARED_ERROR = 3.0
_WINDOW, _LEAST_CONTRAST = (7, 7), 2.0  # px of a thumbnail, and grey levels
_ALIKE, _UNLIKE = 0.75, 0.3  # correlations
_UNMEASURED = (0.0, 0.05, 0.1)  # the 1 / depths tried for what is beyond a depth camera's range
_HIDING = 0.15  # a surface that is nearer by this share hides another
_IN_FRONT = 1e3  # the nearness given to what a keyframe does not show, so that it hides all
_LEAST_AGREEING, _MOST_DISAGREEING = 0.05, 0.5  # of the image; and of the pixels that agree


class Match(NamedTuple):
    """The view's pose in the keyframe, and which of its thumbnail's pixels bear that out."""

    link: Link
    agrees: Array
    disagrees: Array


def match(keyframe: View, view: View) -> Match | None:
    """None unless the two show the same place, as far as one pair of images can tell."""
    link = _pose(keyframe.corners, view.corners)
    if link is None:
        return None
    agrees, disagrees = _compare(keyframe, view, link.motion)
    least = max(_LEAST_AGREEING * agrees.size, how_many(disagrees) / _MOST_DISAGREEING)
    return Match(link, agrees, disagrees) if how_many(agrees) > least else None


def _pose(old: Array, new: Array) -> Link | None:
    """By RANSAC on mutual best matches, and then least squares on directions and depths."""
    if min(len(old), len(new)) < FEWEST_CORNERS:
        return None
    pairs = cv2.BFMatcher(cv2.NORM_HAMMING, True).match(old["descriptor"], new["descriptor"])
    rows = np.array([(p.queryIdx, p.trainIdx) for p in pairs if p.distance < _MOST_BITS])
    if len(rows) < FEWEST_CORNERS:
        return None
    old, new = old[rows[:, 0]], new[rows[:, 1]]
    points, seen = old["point"].astype(float), _RAYS.project(new["point"].astype(float))
    found, turn, shift, inliers = cv2.solvePnPRansac(
        *(points, seen[:, :2].copy(), np.eye(3), np.zeros(4)),
        iterationsCount=_TRIALS,
        reprojectionError=_RANSAC_ANGLE,
        flags=cv2.SOLVEPNP_AP3P,
    )
    if not found or len(inliers) < FEWEST_CORNERS / 2 or not np.isfinite([turn, shift]).all():
        return None
    motion = se3.rigid(se3.rotation_matrix(turn.ravel()), shift.ravel())
    noise = _noise(new)
    spread = sandwich(_RAYS.triangulation_jacobian(_RAYS.project(points)), _noise(old))
    for _ in range(_REFINEMENTS):
        moved = se3.apply(motion, points)
        in_front = moved[:, 2] > depth_map.NEAREST
        moved[~in_front] = 0, 0, 1
        expected = _RAYS.project(moved)
        by_point = np.linalg.inv(_RAYS.triangulation_jacobian(expected))
        weight = np.linalg.inv(noise + sandwich(by_point @ motion[:3, :3], spread))
        error = seen - expected
        fits = in_front & (np.einsum("ni,nij,nj->n", error, weight, error) < _GATE)
        if how_many(fits) < FEWEST_CORNERS:
            return None
        jacobian = np.concatenate([by_point, -by_point @ se3.skew(moved)], 2)[fits]
        weighted = jacobian.swapaxes(1, 2) @ weight[fits]
        covariance = np.linalg.inv((weighted @ jacobian).sum(0) + 1e-6 * np.eye(6))
        motion = se3.exp(covariance @ np.einsum("nij,nj->i", weighted, error[fits])) @ motion
    return Link(se3.invert(motion), _SHARED_ERROR**2 * covariance)


def _noise(corners: Array) -> Array:
    depth_noise = np.hypot(NEARNESS_NOISE, _DEPTH_SHARE / corners["point"][:, 2])
    deviations = np.column_stack([corners["noise"], corners["noise"], depth_noise])
    return deviations[..., None] ** 2 * np.eye(3)


def _compare(keyframe: View, view: View, motion: Array) -> tuple[Array, Array]:
    """The view's pixels that the keyframe shows alike, and those that it shows otherwise.

    A pixel that is plain, hidden or out of sight in either is neither.
    """
    transform = pixel_transform(view.camera, motion)
    transform[:2] += np.outer(keyframe.centre - view.centre, transform[3])
    grey, nearness = view.grey.astype(np.float32), view.nearness.astype(np.float32)
    stored = cv2.merge([keyframe.grey.astype(np.float32), keyframe.nearness.astype(np.float32)])
    stored[keyframe.grey == HIDDEN, 1] = _IN_FRONT
    pixels = np.zeros((*grey.shape, 3), np.float32)
    pixels[..., 1], pixels[..., 0] = np.indices(grey.shape)
    # A hole in a surface has the depth of that surface.
    nearness = np.where(nearness > 0, nearness, cv2.dilate(nearness, np.ones((3, 3), np.uint8)))
    best, judged = np.full(grey.shape, -1.0), view.grey != HIDDEN
    for unmeasured in _UNMEASURED:
        pixels[..., 2] = np.where(nearness > 0, nearness, unmeasured)
        across, down, expected = cv2.split(cv2.perspectiveTransform(pixels, transform))
        rim = cv2.BORDER_CONSTANT, (0, _IN_FRONT)
        warped, shown = cv2.split(cv2.remap(stored, across, down, cv2.INTER_LINEAR, None, *rim))
        best = np.maximum(best, _correlation(grey, warped))
    in_sight = (expected >= 0) & (shown < expected * (1 + _HIDING) + 4 * NEARNESS_NOISE)
    judged = cv2.erode((judged & in_sight).view(np.uint8), np.ones((5, 5), np.uint8)) > 0
    return judged & (best > _ALIKE), judged & (best < _UNLIKE)


def _correlation(one: Array, other: Array) -> Array:
    """Over a window around each pixel; NaN where either is plain."""
    a, b, aa, bb, ab = (
        cv2.blur(x, _WINDOW) for x in (one, other, one * one, other * other, one * other)
    )
    aa, bb = aa - a * a, bb - b * b
    textured = np.minimum(aa, bb) > _LEAST_CONTRAST**2
    return (ab - a * b) / np.sqrt(np.where(textured, aa * bb, np.nan))
