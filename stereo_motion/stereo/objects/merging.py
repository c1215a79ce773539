"""Tracks that are parts of one body: pieces of a car, a limb, or someone and their trolley."""

import numpy as np

from stereo_motion.arrays import how_many, lengths
from stereo_motion.filters import kalman
from stereo_motion.stereo import depth_map
from stereo_motion.stereo.filtering import twists
from stereo_motion.stereo.filtering.fusion import GATE, TWIST_GATE
from stereo_motion.stereo.objects import box, kinematics, measurement, models
from stereo_motion.stereo.objects.detection import Scan
from stereo_motion.stereo.objects.track import Pair, Track
from stereo_motion.stereo.scene.surfaces import Surfaces

_PROBES = 12  # places between two bodies at which the depth map is asked
_HEADWAY_S = 0.5  # no vehicle follows another more closely


def companions(tracks: list[Track], scan: Scan) -> list[Pair]:
    """The pairs that move alike, and are within about a metre."""
    if len(tracks := [track for track in tracks if track.life.moves]) < 2:
        return []
    tracks.sort(key=lambda track: (not track.is_object, track.life.id, -track.life.vectors))
    twist, covariance, centres = kinematics.twists_of([track.motion for track in tracks])
    slack = measurement.PLIANCY * np.array([track.motion.speed for track in tracks]) / GATE**0.5
    covariance += twists.about_centre(centres, slack, models.STRAIGHT)
    first, second = np.triu_indices(len(tracks), 1)
    change, spread = twist[first] - twist[second], covariance[first] + covariance[second]
    alike = np.add.reduce(change * kalman.times(kalman.inverse(spread), change), 1) < TWIST_GATE
    pairs = [(tracks[i], tracks[j]) for i, j in zip(first[alike], second[alike], strict=True)]
    touching, bond = scan.frame.places.touching, scan.frame.places.bond
    near = ((a, b) for a, b in pairs if touching(a.support, b.support, bond).max(initial=-1) >= 0)
    return [pair for pair in near if not _are_parted(pair, scan.surfaces)]


def _are_parted(pair: Pair, surfaces: Surfaces) -> bool:
    """Whether the background shows between two rigid bodies. Between limbs it always does."""
    line = np.linspace(pair[0].motion.centre, pair[1].motion.centre, _PROBES)
    between = surfaces.camera.project(line)
    shown = depth_map.at(surfaces.camera, surfaces.view.disparity, between)
    behind = (shown > 0) & (shown < between[:, 2] - 4 * depth_map.tolerance(between[:, 2]))
    return how_many(behind) > 1 and not any(track.is_pedestrian for track in pair)


def are_one(pair: Pair) -> bool:
    """Whether companions are one body. People walk side by side, and are still two."""
    walker, other, pushed = _roles(pair)
    if not (walker.is_pedestrian and walker.is_slow):
        return not (other.is_pedestrian and pair[1].is_object)
    across, _, along = box.by_path(walker, np.ptp(box.around_both(walker, other), axis=0))
    if pushed:
        return across < models.BROADEST and along < models.TALLEST
    if other.is_pedestrian:
        apart = (walker.motion.centre - other.motion.centre) @ walker.box.axes
        # Of plain clothes the depth map shows only the two outlines.
        is_slim = max(across, along) < walker.model.least_width + box.REACH
        return is_slim or bool(lengths(apart[::2]) < 2 * box.REACH)
    return len(other.support) > len(walker.support)


def join(kept: Track, other: Track) -> None:
    """Make one track of two. What is pushed has no say in the model."""
    walker, rest, pushed = _roles((kept, other))
    kept.model = walker.model if pushed else rest.model
    kept.rows = np.concatenate([kept.rows, other.rows])
    kept.motion = kinematics.shifted(kept.motion, box.enclose(kept, other))


def is_part(track: Track, tracks: list[Track], pairs: list[Pair], scan: Scan) -> bool:
    """Whether a tentative track may be a limb of an object that is seen, or its shadow."""
    objects = [other for other in tracks if other.is_object and not other.life.unseen_s]
    if is_person := any(each.is_person for each in track.clusters):
        objects = [t for t in objects if not (t.is_slow and any(c.is_person for c in t.clusters))]
    elif any((other, track) in pairs for other in objects):
        return True
    # Of a car that is seen end-on, the far corner can show before the side that leads to it.
    times = np.linspace(-_HEADWAY_S, _HEADWAY_S, 5)[:, None] * (not track.clusters)
    lanes = (track.motion.centre + times * t.motion.velocity * (not t.is_slow) for t in objects)
    gaps = (box.distances([t], lane, scan.surfaces) for t, lane in zip(objects, lanes, strict=True))
    return any(gap.min() <= (0 if is_person else 2 * box.REACH) for gap in gaps)


def _roles(pair: Pair) -> tuple[Track, Track, bool]:
    """The one that is likelier to be a person, the other, and whether that is much lower."""
    walker, other = sorted(pair, key=lambda t: (not t.is_pedestrian, -t.box.last_height))
    return walker, other, other.box.last_height < models.PUSHED * walker.box.last_height
