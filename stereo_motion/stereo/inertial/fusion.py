"""The IMU's part in a frame: it foresees the camera's motion, and then learns from it.

The camera gets the IMU's prediction with wide margins, so that what it measures is its own. The
two can then be compared, and a faulty IMU cannot drag the camera along.
"""

import numpy as np

from stereo_motion.arrays import Array, lengths
from stereo_motion.errors import InputError
from stereo_motion.filters.kalman import inverse
from stereo_motion.geometry import se3
from stereo_motion.stereo.config import StereoConfig
from stereo_motion.stereo.ego.pose import Ego
from stereo_motion.stereo.features import LONGEST_STEP_S
from stereo_motion.stereo.filtering.twists import Prediction
from stereo_motion.stereo.inertial.belief import GRAVITY, MOTION, POSE, Belief
from stereo_motion.stereo.inertial.preintegration import integrate
from stereo_motion.stereo.inertial.samples import Samples
from stereo_motion.stereo.inertial.trust import OUTLIER, Trust

_MARGIN = np.diag(np.repeat([0.08, 0.05], 3) ** 2)  # m/s and rad/s
_SCALE_NOISE = 0.003  # root seconds: errors of scale and mount, as noise that grows with the spin
_CAMERA_SHARE = np.diag(np.repeat([0.01, 0.003], 3))  # of its shift and turn, beyond its own noise
_JOLT = 100.0**2  # times the usual noise, in a step in which the IMU is contradicted
_FIRST_READING_S = 0.05
_IN_BURSTS = {
    "bad_stamps": "the IMU's samples are stamped in bursts, as they arrive; they are spread evenly "
    "instead; have its driver stamp each with the time at which it was taken"
}


class Inertial:
    """An IMU on the rectified camera.

    The *anchor* is the belief at the last frame whose points are kept. Blank frames go on from
    the *newest* belief, and leave the anchor for the next frame to be matched with.
    """

    def __init__(self, imu_from_left: Array, rectification: Array, config: StereoConfig) -> None:
        mount = se3.rigid(rectification, np.zeros(3)) @ se3.invert(_checked(imu_from_left))
        self.samples, self._lever = Samples(mount[:3, :3]), mount[:3, 3]
        self._to_imu = se3.both_halves(mount[:3, :3].T)
        self._noise = np.array([config.gyro_noise, config.accelerometer_noise]) ** 2
        self._trust, self._stamp = Trust(), -np.inf
        self._anchor: Belief | None = None
        self._newest: Belief | None = None
        self._ahead: Belief | None = None
        self._last_step: tuple[object, tuple[Belief, float]] | None = None

    @property
    def trusted(self) -> Belief | None:
        """The newest belief, while the IMU is used."""
        return self._newest if self._trust.earned else None

    @property
    def delay(self) -> float:
        """What the IMU's clock adds to the camera's, as far as is known."""
        return self._newest.delay if self._newest else 0.0

    @property
    def warnings(self) -> dict[str, str]:
        """Why the IMU is not used, or what is wrong with its stamps."""
        if fault := self._trust.fault:
            return {"imu_ignored": f"The IMU is ignored, because {fault}."}
        return _IN_BURSTS if self.samples.in_bursts else {}

    @property
    def health(self) -> dict[str, float]:
        """The biases in the IMU's own axes, and its clock's delay."""
        if not (belief := self.trusted):
            return {}
        names = (f"{sensor}_bias_{axis}" for sensor in ("gyro", "accelerometer") for axis in "xyz")
        biases = (self._to_imu @ belief.biases).tolist()
        return dict(zip(names, biases, strict=True)) | {"imu_delay_s": belief.delay}

    def foresee(self, stamp: float, unaided: Prediction) -> Prediction:
        """The static world's motion since the anchor, by the IMU if that knows better."""
        if not (self._anchor and self.trusted) or stamp - self._anchor.stamp > LONGEST_STEP_S:
            return unaided
        belief, dt = self._carried(self._anchor, stamp)[0], unaided.dt
        covariance = belief.covariance[MOTION, MOTION] / dt**2 + _MARGIN
        if sum((covariance - unaided.covariance - _MARGIN).diagonal()) > 0:
            return unaided
        motion = se3.invert(belief.motion)
        return Prediction(se3.log(motion) / dt, covariance, motion, dt, inertial=True)

    def take(self, stamp: float, ego: Ego, prediction: Prediction, kept: bool) -> None:
        """Learn from a frame, and put into `ego` what both sensors know together."""
        anchor, newest, self._ahead, ego.down = self._anchor, self._newest, None, None
        dt, self._stamp = stamp - self._stamp, stamp
        # Steadily moving bodies measure the camera too, where they at least halve its variance.
        measured = (
            ego.blind_s == 0 or (inverse(prediction.covariance) @ ego.twist_covariance).trace() < 3
        )
        if anchor is None or newest is None or stamp - anchor.stamp > LONGEST_STEP_S:
            self._start(stamp, dt, ego)
            return
        step, covered = self._carried(newest, stamp)
        self._trust.hear(covered, dt)
        belief: Belief | None = step
        if measured:
            whole = step if newest is anchor else self._carried(anchor, stamp)[0]
            belief = self._corrected(anchor, whole, ego, prediction.dt, judged=covered > 0.5)
        if belief is None:
            self._anchor = self._newest = None
            return
        if self._trust.earned and (measured or covered > 0.5):
            # After a blank spell, what the camera corrects is no velocity.
            _tell(ego, belief, belief if newest is anchor else step, dt)
        else:
            belief = belief.at_pose(ego.pose, ego.pose_covariance)
        self._newest = belief
        if kept:
            self.keep_newest()

    def keep_newest(self) -> None:
        """Let the last frame be the one that the next is matched with."""
        self._anchor = self._newest
        self.samples.forget_before(self._stamp)

    def carry_on(self, stamp: float, ego: Ego) -> float | None:
        """Take `ego` on to one of the IMU's stamps, and return the camera's stamp for it."""
        if not (belief := self.trusted):
            return None
        stamp -= belief.delay
        if self._ahead and self._ahead.stamp < stamp:
            belief = self._ahead
        if not 1e-6 < stamp - belief.stamp < LONGEST_STEP_S:
            return None
        self._ahead = self._carried(belief, stamp)[0]
        _tell(ego, self._ahead, self._ahead, stamp - belief.stamp)
        return stamp

    def _start(self, stamp: float, dt: float, ego: Ego) -> None:
        stretch = self.samples.between(stamp - _FIRST_READING_S, stamp)
        force = stretch.durations @ stretch.readings[:, 3:] / _FIRST_READING_S
        self.samples.forget_before(stamp)
        self._trust.hear(stretch.covered, dt if np.isfinite(dt) else 0)
        self._trust.restart()
        self._anchor = self._newest = None
        if stretch.covered > 0.5 and self._trust.may_start(force):
            first = Belief.first(stamp, force)
            self._anchor = self._newest = first.at_pose(ego.pose, ego.pose_covariance)

    def _carried(self, belief: Belief, stamp: float, jolt: float = 1.0) -> tuple[Belief, float]:
        """The belief at a later stamp, and the share of the time between that had samples."""
        # The tracker's guidance, the estimator's prediction and the update all ask for one step.
        question = (belief, stamp, jolt, self.samples.received)
        if self._last_step is None or self._last_step[0] != question:
            self._last_step = question, self._step(belief, stamp, jolt)
        return self._last_step[1]

    def _step(self, belief: Belief, stamp: float, jolt: float) -> tuple[Belief, float]:
        stretch = self.samples.between(belief.stamp + belief.delay, stamp + belief.delay)
        noise = np.maximum(jolt * self._noise, stretch.vibration) + stretch.gap_noise
        noise[:, 0] += (_SCALE_NOISE * lengths(stretch.readings[:, :3])) ** 2
        sums = integrate(stretch, belief.biases, noise)
        return belief.carried(stamp, sums, self._lever), stretch.covered

    def _corrected(
        self, anchor: Belief, foreseen: Belief, ego: Ego, dt: float, judged: bool
    ) -> Belief | None:
        """With the camera's motion since the `anchor` taken in; None if the IMU has failed."""
        motion = se3.exp(-ego.twist * dt)
        noise = (
            ego.twist_covariance + (_CAMERA_SHARE * lengths(ego.twist.reshape(2, 3)).repeat(3)) ** 2
        )
        belief, chi_squared = foreseen.corrected(motion, noise * dt**2)
        if judged and not self._trust.holds(foreseen, motion, chi_squared, dt):
            return None
        if chi_squared > OUTLIER:
            loose = self._carried(anchor, foreseen.stamp, _JOLT)[0]
            belief = loose.corrected(motion, noise * dt**2)[0]
        return belief


def _tell(ego: Ego, belief: Belief, step: Belief, dt: float) -> None:
    ego.pose, ego.pose_covariance = belief.pose, belief.covariance[POSE, POSE]
    ego.twist = -se3.log(step.motion) / dt
    ego.twist_covariance = step.covariance[MOTION, MOTION] / dt**2
    ego.down = belief.gravity / GRAVITY


def _checked(mount: Array) -> Array:
    mount = np.asarray(mount)
    if mount.shape == (4, 4) and mount.dtype.kind in "fi" and (np.abs(mount) < 1e3).all():
        turn = mount[:3, :3]
        if np.allclose(turn @ turn.T, np.eye(3), atol=1e-3) and np.linalg.det(turn) > 0:
            return mount.astype(float)
    raise InputError("imu_from_left must be a 4x4 rigid motion: a rotation, and metres")
