"""The tracker's step: predict, detect, associate, update, judge, and remember."""

import numpy as np

from stereo_motion.arrays import Array, how_many
from stereo_motion.geometry import se3
from stereo_motion.stereo.config import StereoConfig
from stereo_motion.stereo.features import FEWEST_POINTS
from stereo_motion.stereo.filtering.observation import Observation
from stereo_motion.stereo.filtering.twists import Gaussian, Prediction
from stereo_motion.stereo.objects import (
    association,
    box,
    detection,
    kinematics,
    lifecycle,
    measurement,
    merging,
    proof,
)
from stereo_motion.stereo.objects.detection import Detection, Scan
from stereo_motion.stereo.objects.track import Box, Pair, State, Track
from stereo_motion.stereo.scene.memory import View
from stereo_motion.stereo.scene.surfaces import Surfaces

_MOST_TRACKS = 64
_UNMEASURED = 1e6 * np.eye(3)


class ObjectTracker:
    """Call `predict` before the camera's motion is measured, and `step` after."""

    def __init__(self, config: StereoConfig) -> None:
        self._config, self._last_key, self._last_id = config, 0, 0
        self.tracks: list[Track] = []

    def predict(self, world: Prediction) -> None:
        """Move the tracks on to the next frame, in which the static world is expected so."""
        if self.tracks:
            self._set(kinematics.predict(*self._banks(), world.motion, world.dt))

    def step(self, scan: Scan, earlier: list[View]) -> None:
        """Take in a frame. `earlier` are the frames that the static scene is remembered by."""
        self._follow_camera(scan)
        detections = detection.by_depth(scan) + detection.by_motion(scan)
        unexplained = association.associate(self.tracks, detections, scan)
        if scan.world.measured or self.tracks:
            room = _MOST_TRACKS - len(self.tracks)
            self.tracks += [self._new_track(each, scan.surfaces) for each in unexplained[:room]]
        if self.tracks:
            self._update(scan)
            significance = self._weigh(scan, earlier)
            self._confirm(significance, self._merge(scan), scan)
            lifecycle.displace(self.tracks, scan)
        self.tracks = [track for track in self.tracks if track.life.state is not State.DELETED]
        association.label(scan.frame, self.tracks, scan.static)

    def clear(self, frame: Observation) -> None:
        """Begin again, as what was taken for the static world was not."""
        self.tracks = []
        association.label(frame, [], np.zeros(len(frame.points), bool))

    def standing_at(self, found: Detection, surfaces: Surfaces) -> Track | None:
        """The track at a place where a detector has seen a body: a new one, if there is none."""
        if self.tracks:
            outside = box.distances(self.tracks, found.centre[None], surfaces)
            if outside.min() <= box.REACH:
                return self.tracks[outside.argmin()]
        if len(self.tracks) == _MOST_TRACKS:
            return None
        self.tracks.append(track := self._new_track(found, surfaces))
        track.motion = kinematics.start(found.centre, found.model.modes, box.SLOWEST)
        box.resize(track, found.size)
        return track

    def _follow_camera(self, scan: Scan) -> None:
        """Allow for what the camera did beyond its prediction, and turn the boxes."""
        surprise = se3.exp(scan.world.innovation.mean * scan.frame.dt)
        motion = surprise @ scan.frame.prediction.motion
        level = scan.surfaces.ground.upright_from_camera
        for track in self.tracks:
            centre = track.motion.centre
            track.motion = kinematics.shifted(track.motion, se3.apply(surprise, centre) - centre)
            box.turn(track, motion, level, scan.frame.dt)

    def _new_track(self, found: Detection, surfaces: Surfaces) -> Track:
        self._last_key += 1
        motion = kinematics.start(found.centre, found.model.modes)
        shape = Box(surfaces.ground.upright_from_camera.T)
        clusters = [found] if found.is_cluster else []
        return Track(self._last_key, found.model, motion, shape, found.rows, clusters)

    def _update(self, scan: Scan) -> None:
        """The vectors measure each twist, and the box each centre."""
        normal = measurement.measure(self.tracks, scan.frame, scan.world.innovation)
        expected = np.array([track.motion.centre for track in self.tracks])
        floors = scan.surfaces.ground.under(expected)
        centres = Gaussian(expected, np.tile(_UNMEASURED, (len(expected), 1, 1)))
        for row, track in enumerate(self.tracks):
            if track.is_measured:
                middle, shift = box.measure(track, floors[row], scan)
                centres.mean[row], centres.covariance[row] = middle
                track.motion = kinematics.shifted(track.motion, shift)
        self._set(kinematics.update(*self._banks(), normal, centres, scan.frame.dt))
        for track, floor in zip(self.tracks, floors, strict=True):
            track.model = box.model_for(track, floor, scan.surfaces)

    def _weigh(self, scan: Scan, earlier: list[View]) -> Array:
        """Does each track move, and do its pixels? Returns the significance of its motion."""
        motions = kinematics.twists_of([track.motion for track in self.tracks])
        significance = scan.world.systematic_error.significance(scan.world.surge, *motions)
        for track, chi_squared in zip(self.tracks, significance, strict=True):
            lifecycle.advance(track, chi_squared, scan, self._config)
            if lifecycle.is_on_trial(track):
                lifecycle.weigh(track, proof.lead(track, scan, earlier), scan.frame.dt)
        return significance

    def _merge(self, scan: Scan) -> list[Pair]:
        """Join the tracks that are one body. Returns all that move alike, side by side."""
        companions = merging.companions(self.tracks, scan)
        twins = list(filter(merging.are_one, companions))
        for kept, other in lifecycle.joined(self.tracks, twins, scan.frame.dt):
            merging.join(kept, other)
        return companions

    def _confirm(self, significance: Array, companions: list[Pair], scan: Scan) -> None:
        for track, chi_squared in zip(self.tracks, significance, strict=True):
            if (
                lifecycle.is_proved(track, chi_squared, self._config, scan.frame.dt)
                and how_many(scan.static) >= FEWEST_POINTS  # or it might be the world itself
                and not merging.is_part(track, self.tracks, companions, scan)
            ):
                lifecycle.confirm(track, self.tracks, self._last_id + 1)
                self._last_id = max(self._last_id, track.life.id)

    def _banks(self) -> tuple[list[kinematics.Motion], Array]:
        return [t.motion for t in self.tracks], np.array([t.model.modes for t in self.tracks])

    def _set(self, motions: list[kinematics.Motion]) -> None:
        for track, motion in zip(self.tracks, motions, strict=True):
            track.motion = motion
