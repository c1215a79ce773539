"""Does the static world explain these pixels? And is there a body behind them, or only a surface?

Points on blinds, lamps and smooth outlines can seem to move while the picture does not. So patches
all over a body are looked up in an earlier frame twice: where they would have been had they stood
still, and where the body's own motion puts them. Limbs fit neither, so a patch votes for motion
whenever standing still fails to explain it.

Standing still includes doing so at another depth. On a fence a stereo match is often one picket
along, and a wrong depth turns the camera's own travel into a body's. The right image decides that.

Shadows and patches of light are unexplained too, but they have no thickness.
"""

import cv2
import numpy as np

from stereo_motion.arrays import Array, how_many, lengths
from stereo_motion.filters.kalman import inverse
from stereo_motion.geometry import StereoCamera, se3
from stereo_motion.stereo import depth_map
from stereo_motion.stereo.objects import box
from stereo_motion.stereo.objects.detection import Scan
from stereo_motion.stereo.objects.track import Track
from stereo_motion.stereo.scene.memory import View, pixel_transform
from stereo_motion.stereo.scene.surfaces import CLEARANCE, Surfaces
from stereo_motion.stereo.table import middle

_PATCHES = 20  # on its points, and as many on its surface. With under half, a vote counts for less
_SIDE = 7  # px of the half-size image. A patch is looked for within one more on every side
_TELLING_PX = 8.0  # a body should have come this far since the earlier frame
_GREY_NOISE = 1.5  # levels
_UNEXPLAINED = 0.2  # the mismatch, or 1 less the correlation, of a patch that shows something else
_LEAST_MISMATCH = 0.03  # added to each, so that two near-perfect matches count as equal
_WRONG_DEPTH = 4.0  # a false match puts a thing up to this many times too far away
_AROUND, _IN_PLANE = 24, 0.4  # static points, and the share of them that must be in one plane

_GRID = np.zeros(((_SIDE + 2) ** 2, 3), np.float32)
_GRID[:, 1::-1] = 2 * (np.indices((_SIDE + 2,) * 2).reshape(2, -1).T - (_SIDE + 1) / 2)
_PLACES = np.arange(len(_GRID)).reshape(_SIDE + 2, -1)
_SHIFTS = np.array([_PLACES[y : y + _SIDE, x : x + _SIDE].ravel() for y, x in np.ndindex(3, 3)])
_UNSHIFTED = len(_SHIFTS) // 2


def lead(track: Track, scan: Scan, views: list[View]) -> float:
    """The share of its patches that say that it moves, less those that say that it stands still."""
    surfaces, points = scan.surfaces, scan.frame.points.take(track.support)
    camera, now, views = (
        surfaces.camera,
        surfaces.view,
        [each for each in views if each.images.size],
    )
    if not _has_thickness(track, scan):
        return -1.0
    if not (now.images.size or views):  # the points have to be believed, unless they are in doubt
        return 1 - 2 * how_many(points["contested"]) / max(len(points), 1)
    if not (now.images.size and views and len(pixels := _sampled(track, points, surfaces))):
        return 0.0
    earlier, standing, moving = _telling_view(track, camera, now, views)
    if_static, if_moving = (pixel_transform(camera, motion) for motion in (standing, moving))
    patches = _Patches(now.images[0], pixels)
    near, shown = depth_map.tolerance(pixels[:, 2]), depth_map.at(camera, now.disparity, pixels)
    depths = pixels[:, 2] + [-near, 0 * near, near, (shown - pixels[:, 2]) * (shown > 0)]
    static = patches.mismatch(earlier.images[0], if_static, depths).min(axis=0)
    moved = patches.mismatch(earlier.images[0], if_moving, pixels[None, :, 2])[0]
    moves = static.min(axis=1) > _UNEXPLAINED + _LEAST_MISMATCH
    moves |= static[:, _UNSHIFTED] > 2 * moved[:, _UNSHIFTED]
    stands, solid = ~moves & (moved.min(axis=1) > 2 * static.min(axis=1)), 1.0

    then, own = _carried(pixels, if_static), _carried(pixels, if_moving)
    if _WRONG_DEPTH * lengths(standing[:3, 3]) > track.motion.speed * (now.time - earlier.time):
        stands |= _fits_another_depth(patches, pixels, own, if_static, surfaces)
        # The corners that a fence makes with what is behind it lie on no surface at all.
        on_surface = depth_map.bears_out(camera, now.disparity, points["pixel"])
        solid = min(2 * on_surface.mean(), 1) if len(points) and now.disparity.size else 1
    counts = patches.textured & _was_visible(camera, earlier, then, own)
    ahead = solid * how_many(counts & moves & ~stands) - how_many(counts & stands)
    return ahead / max(how_many(counts), _PATCHES / 2)


class _Patches:
    """Small squares of the left image around `pixels`, with zero mean."""

    def __init__(self, image: Array, pixels: Array) -> None:
        self._grid = pixels[:, None] + _GRID
        self._looks = self._cut(image, self._grid[None], _SHIFTS[_UNSHIFTED])[0]
        self._contrast = np.add.reduce(self._looks**2, 1)
        self.textured = self._contrast > 1 - _UNEXPLAINED

    def mismatch(self, image: Array, transform: Array, disparities: Array) -> Array:
        """(D, N, shifts): with another image, into which `transform` takes them at these depths."""
        grids = np.repeat(self._grid[None], len(disparities), 0)
        grids[..., 2] = disparities[..., None]
        found = self._cut(image, _carried(grids, transform), _SHIFTS)
        likeness = (found @ self._looks[..., None])[..., 0] / (self._contrast[:, None] + 1e-6)
        return 1 + _LEAST_MISMATCH - likeness

    @staticmethod
    def _cut(half: Array, grids: Array, shifts: Array) -> Array:
        """Their length is 1, or less where they are nearly blank."""
        places = grids[..., :2].reshape(-1, len(_GRID), 2) / 2
        grey = cv2.remap(half, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        looks = grey.reshape(grids.shape[:-1]).astype(np.float32).take(shifts, -1)
        looks -= np.einsum("...i->...", looks)[..., None] / _SIDE**2
        energy = np.einsum("...i,...i->...", looks, looks) + (_SIDE * _GREY_NOISE) ** 2
        return looks / np.sqrt(energy)[..., None]


def _sampled(track: Track, points: Array, surfaces: Surfaces) -> Array:
    """The pixels of some of its points, and of cells all over its surface."""
    (rows, columns), inside, _ = box.footprint(track, surfaces)
    if how_many(inside) > 6 * _PATCHES:  # block matching spreads a body over its background
        inside = cv2.erode(inside.view(np.uint8), np.ones((3, 3), np.uint8)) > 0
    v, u = np.array(inside.nonzero()) + np.array([[rows.start], [columns.start]])
    cells = np.array([u, v, surfaces.view.disparity[v, u]]).T
    cells[:, :2] = cells[:, :2] * surfaces.cell + depth_map.cell_centre(surfaces.cell)
    some = [each[:: len(each) // _PATCHES + 1] for each in (points["pixel"], cells)]
    return np.concatenate(some).astype(np.float32)


def _telling_view(
    track: Track, camera: StereoCamera, now: View, views: list[View]
) -> tuple[View, Array, Array]:
    """The latest view in which the body was clearly elsewhere: the rest has changed least since.

    Also the motions that take points back into it if they stand still, and if they are the body's.
    """
    ends = track.motion.centre + np.outer((-0.5, 0.5), track.box.seen[1] * track.box.axes[:, 1])
    for view in views:
        standing = se3.invert(view.pose) @ now.pose
        moving = standing @ se3.exp(track.motion.twist * (view.time - now.time))
        places = np.array([se3.apply(motion, ends) for motion in (standing, moving)])
        apart = np.subtract(*(places[..., :2] / np.maximum(places[..., 2:], depth_map.NEAREST)))
        if camera.fx * np.abs(apart).max() > _TELLING_PX:
            break
    return view, standing, moving


def _carried(pixels: Array, transform: Array) -> Array:
    return cv2.perspectiveTransform(pixels.reshape(1, -1, 3), transform).reshape(pixels.shape)


def _was_visible(camera: StereoCamera, earlier: View, then: Array, own: Array) -> Array:
    """Whether static pixels were in view `then`, and behind nothing but their `own` body."""
    half = earlier.images.shape[:0:-1]
    in_view = (np.abs(then[:, :2] - half) < half).all(axis=1) & (then[:, 2] > 0)
    cover = depth_map.at(camera, earlier.nearest, then)
    return in_view & (cover - 2 * depth_map.tolerance(cover) < np.maximum(then[:, 2], own[:, 2]))


def _fits_another_depth(
    patches: _Patches, pixels: Array, own: Array, if_static: Array, surfaces: Surfaces
) -> Array:
    """Whether the right image matches as well at the depth where static pixels come from `own`."""
    if len(surfaces.view.images) < 2:
        return np.zeros(len(pixels), bool)
    implied = pixels.copy()
    for _ in range(2):
        then, nearer = (
            _carried(implied + np.array([0, 0, step], np.float32), if_static) for step in (0, 1)
        )
        slope, left_over = (nearer - then)[:, :2], (own - then)[:, :2]
        implied[:, 2] += np.add.reduce(left_over * slope, 1) / (lengths(slope) ** 2 + 1e-3)
        implied[:, 2] = implied[:, 2].clip(0, _WRONG_DEPTH * np.abs(pixels[:, 2]))
    across = np.eye(4)
    across[0, 2:] = -1, surfaces.camera.cx_offset
    depths = np.array([pixels[:, 2], implied[:, 2]])
    as_matched, as_implied = patches.mismatch(surfaces.view.images[1], across, depths).min(axis=2)
    # Within the shifts that are searched, it is the same match.
    return (np.abs(depths[1] - depths[0]) > 3) & (as_implied < 2 * as_matched)


def _has_thickness(track: Track, scan: Scan) -> bool:
    """Whether it rises from the ground, and from the plane of the static points around it."""
    if len(track.support) < 3:
        return True
    ground, pixels = scan.surfaces.ground, scan.frame.points["pixel"]
    down = scan.frame.vectors.points[track.support] @ ground.down
    lowest = ground.under(track.motion.centre[None])[0] if ground.is_known else down.max()
    if lowest - middle(down, 0.25) < CLEARANCE and not any(c.is_person for c in track.clusters):
        return False
    centre = middle(pixels[track.support])
    own, around = pixels[track.support] - centre, pixels[scan.static] - centre
    beyond = (np.abs(around) - np.ptp(own, axis=0) / 2)[:, :2].max(axis=1)
    around = around[beyond.argsort()[:_AROUND]]
    # A plane is linear in (u, v, disparity). Its fit is reweighted, to leave out other things.
    terms, own_terms = (each * (1, 1, 0) + (0, 0, 1) for each in (around, own))
    tolerance, off = depth_map.tolerance(centre[2]) / 2, np.abs(around[:, 2])
    for _ in range(3):
        weighted = terms.T / (tolerance + off) ** 2
        plane = inverse(weighted @ terms + 1e-9 * np.eye(3)) @ (weighted @ around[:, 2])
        off = np.abs(terms @ plane - around[:, 2])
    is_plane = how_many(off < tolerance) > _IN_PLANE * _AROUND
    return not is_plane or bool(middle(own[:, 2] - own_terms @ plane) > tolerance)
