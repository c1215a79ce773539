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
from stereo_motion.stereo.scene.patches import UNEXPLAINED, UNSHIFTED, Patches, carried
from stereo_motion.stereo.scene.surfaces import CLEARANCE, Surfaces
from stereo_motion.stereo.table import middle

_PATCHES = 20  # on its points, and as many on its surface. With under half, a vote counts for less
_TELLING_PX = 8.0  # a body should have come this far since the earlier frame
_AROUND, _IN_PLANE = 24, 0.4  # static points, and the share of them that must be in one plane
_WRONG_DEPTH = 4.0  # a corner on no surface may be put up to this many times too far away


def lead(track: Track, scan: Scan, views: list[View]) -> float:
    """The share of its patches that say that it moves, less those that say that it stands still."""
    surfaces, points = scan.surfaces, scan.frame.points.take(track.support)
    camera, now, views = surfaces.camera, surfaces.view, [v for v in views if v.images.size]
    if not _has_thickness(track, scan):
        return -1.0
    if not (now.images.size or views):  # the points have to be believed, unless they are in doubt
        return 1 - 2 * how_many(points["contested"]) / max(len(points), 1)
    if not (now.images.size and views and len(pixels := _sampled(track, points, surfaces))):
        return 0.0
    earlier, *motions = _telling_view(track, camera, now, views)
    if_static, if_moving = (pixel_transform(camera, motion) for motion in motions)
    patches, then, own = Patches(now, pixels), *(carried(pixels, t) for t in (if_static, if_moving))
    near, shown = depth_map.tolerance(pixels[:, 2]), depth_map.at(camera, now.disparity, pixels)
    depths = pixels[:, 2] + [-near, 0 * near, near, (shown - pixels[:, 2]) * (shown > 0)]
    shifted = patches.mismatch(earlier, if_static, depths).min(axis=0)
    moved = patches.mismatch(earlier, if_moving, pixels[None, :, 2])[0]
    # A slow approach moves a patch by less than the shifts, so only the unshifted ones can tell.
    creeps = shifted[:, UNSHIFTED] > 2 * moved[:, UNSHIFTED]
    static, moved = shifted.min(axis=1), moved.min(axis=1)
    moves = (static > UNEXPLAINED) | (creeps & (2 * lengths((own - then)[:, :2]) < _TELLING_PX))
    counts = patches.textured & _was_visible(camera, earlier, then, own)
    stands = ~moves & (moved > 2 * static)
    if how_many(counts & moves) > how_many(counts & stands):
        if _has_all_changed(scan, earlier, if_static):
            return 0.0
        other = patches.at_other_depths(earlier, if_static, camera.cx_offset, counts & moves)
        stands |= other < np.minimum(moved, static / 2)
    ahead = float(how_many(counts & moves & ~stands))
    # The corners that a fence makes with what is behind it lie on no surface at all.
    travel = lengths(motions[0][:3, 3]) / (now.time - earlier.time)
    if _WRONG_DEPTH * travel > track.motion.speed and len(points) and now.disparity.size:
        ahead *= min(2 * depth_map.bears_out(camera, now.disparity, points["pixel"]).mean(), 1)
    return (ahead - how_many(counts & stands)) / max(how_many(counts), _PATCHES / 2)


def _has_all_changed(scan: Scan, earlier: View, if_static: Array) -> bool:
    """Whether most static points are unexplained too, as after a change of exposure."""
    then = carried(pixels := _thinned(scan.frame.points["pixel"][scan.static]), if_static)
    if not len(pixels := pixels[_was_visible(scan.surfaces.camera, earlier, then, then)]):
        return False
    mismatch = Patches(scan.surfaces.view, pixels).mismatch(earlier, if_static, pixels[None, :, 2])
    return bool(middle(mismatch[0].min(axis=1)) > UNEXPLAINED)


def _sampled(track: Track, points: Array, surfaces: Surfaces) -> Array:
    """The pixels of some of its points, and of cells all over its surface."""
    (rows, columns), inside, _ = box.footprint(track, surfaces)
    if how_many(inside) > 6 * _PATCHES:  # block matching spreads a body over its background
        inside = cv2.erode(inside.view(np.uint8), np.ones((3, 3), np.uint8)) > 0
    v, u = np.array(inside.nonzero()) + np.array([[rows.start], [columns.start]])
    cells = np.array([u, v, surfaces.view.disparity[v, u]]).T
    cells[:, :2] = cells[:, :2] * surfaces.cell + depth_map.cell_centre(surfaces.cell)
    return np.concatenate([_thinned(points["pixel"]), _thinned(cells)])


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


def _thinned(pixels: Array) -> Array:
    return pixels[:: len(pixels) // _PATCHES + 1].astype(np.float32)


def _was_visible(camera: StereoCamera, earlier: View, then: Array, own: Array) -> Array:
    """Whether static pixels were in view `then`, and behind nothing but their `own` body."""
    half = earlier.images.shape[:0:-1]
    in_view = (np.abs(then[:, :2] - half) < half).all(axis=1) & (then[:, 2] > 0)
    cover = depth_map.at(camera, earlier.nearest, then)
    return in_view & (cover - 2 * depth_map.tolerance(cover) < np.maximum(then[:, 2], own[:, 2]))


def _has_thickness(track: Track, scan: Scan) -> bool:
    """Whether it rises from the ground, and from the plane of the static points around it."""
    surfaces, ground, pixels = scan.surfaces, scan.surfaces.ground, scan.frame.points["pixel"]
    if len(track.support) < 3 or any(each.is_new and each.is_person for each in track.clusters):
        return True
    down = scan.frame.vectors.points[track.support] @ ground.down
    lowest = ground.under(track.motion.centre[None])[0] if ground.is_known else down.max()
    # A bare floor is known only from afar, so what is flat itself must be further from it.
    height = lowest - middle(down, 0.25) + 2 * min(3 * down.std(), CLEARANCE)
    is_flat = height < 3 * CLEARANCE and not any(each.is_person for each in track.clusters)
    if is_flat and ground.is_known:  # with no ground known, it may be a head from above
        return False
    if depth_map.at(surfaces.camera, surfaces.new, pixels[track.support]).mean() > 0.5:
        return True
    centre, static = middle(pixels[track.support]), scan.static.copy()
    static[track.rows] = False  # one by one, the points of someone who approaches seem static
    own, around = pixels[track.support] - centre, pixels[static] - centre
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
    return bool(middle(own[:, 2] - own_terms @ plane) > tolerance) if is_plane else not is_flat
