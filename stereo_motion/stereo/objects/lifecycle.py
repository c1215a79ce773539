"""The life of a track: confirmation, standing, re-identification and deletion, all in seconds."""

import math

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.stereo.config import StereoConfig
from stereo_motion.stereo.filtering import twists
from stereo_motion.stereo.filtering.fusion import GATE, TWIST_GATE
from stereo_motion.stereo.objects import box, measurement
from stereo_motion.stereo.objects.detection import CLEARLY, FEWEST_POINTS, Scan
from stereo_motion.stereo.objects.track import Pair, State, Track

_PAUSE_S = 0.25  # for which a stop, an empty place or a twin must last before it counts
_EARNED_S = 0.5  # of motion, before a body can be said to have stopped
_COAST_PER_SECOND = 2.0  # of motion: a glimpse earns no long prediction
_VOUCHED_S = 2.0  # a slow detector may miss a body once or twice
_CLUSTER_RATE = 25.0  # vectors a second that a cluster's motion is worth
# Wald's sequential test: this share of a body's patches vote for it, and of a phantom's against.
_RIGHT_VOTES, _ERROR_RATE = 0.8, 0.001
_VOTES_PER_S = 60.0  # neighbouring patches and frames share their errors, so they count as so many
_DECISIVE = math.log(1 / _ERROR_RATE)


def advance(track: Track, significance: float, scan: Scan, config: StereoConfig) -> None:
    """Run the clocks, and change the state. `significance` is that of its motion: chi-squared."""
    life, dt = track.life, scan.frame.dt
    life.vouched_s = max(life.vouched_s - dt, 0)
    looks = track.is_object or life.vouched_s
    occupied, vacated = box.sighting(track, scan.surfaces) if looks else (False, False)
    goes_on = track.is_object and not life.is_standing and track.motion.speed > box.SLOWEST
    life.moves = track.is_measured and (
        significance > GATE or goes_on or _advances(track, significance)
    )
    seen = life.moves or (track.is_measured and not vacated)
    if (life.is_standing or life.vouched_s) and scan.surfaces.raised.size:
        seen = life.moves or occupied or bool(track.clusters)  # points at rest may be the floor's
    life.unseen_s = 0.0 if seen else life.unseen_s + dt
    life.vacated_s = 0.0 if seen else life.vacated_s + dt * vacated
    life.resting_s = 0.0 if life.moves else life.resting_s + dt * (seen or life.is_standing)
    life.moving_s += dt * life.moves
    life.vectors += life.moves * (len(track.support) + _CLUSTER_RATE * dt * bool(track.clusters))
    life.is_standing = track.is_object and life.resting_s > _PAUSE_S * bool(life.moving_s)
    life.state = _state(track, config)
    if not track.is_object and life.resting_s > _PAUSE_S:
        life.moving_s = life.vectors = life.log_odds = 0.0


def _state(track: Track, config: StereoConfig) -> State:
    life = track.life
    if not track.is_object:
        idle = life.unseen_s + life.resting_s > (_PAUSE_S if life.log_odds > 0 else 0)
        return State.DELETED if idle and not (track.clusters or life.vouched_s) else State.TENTATIVE
    over = life.unseen_s > config.coast_time
    if life.is_standing:  # out of sight it stays where it is, however long that takes
        earned = life.moving_s >= _EARNED_S and life.log_odds >= 2 * _DECISIVE
        held = life.vouched_s or (earned and life.resting_s <= config.standing_time)
        over = not held or life.vacated_s > _PAUSE_S
    if over or life.unseen_s:
        return State.DELETED if over else State.COASTING
    return State.STANDING if life.is_standing else State.CONFIRMED


def is_on_trial(track: Track) -> bool:
    """Whether its pixels are to be asked. They are for a while after its confirmation too."""
    return track.life.moves and track.life.log_odds < 4 * _DECISIVE


def weigh(track: Track, lead: float, dt: float) -> None:
    """Take in by what share of its patches the votes for motion `lead`."""
    votes = lead * _VOTES_PER_S * min(dt, _PAUSE_S)
    track.life.log_odds += votes * math.log(_RIGHT_VOTES / (1 - _RIGHT_VOTES))
    if track.life.log_odds < -_DECISIVE:
        track.life.state = State.DELETED


def vouch(track: Track, is_sure: bool) -> None:
    """A detector has seen it, and the user has listed its class."""
    track.life.vouched_s, track.life.needs_no_motion = _VOUCHED_S, is_sure


def joined(tracks: list[Track], twins: list[Pair], dt: float) -> list[Pair]:
    """End the junior of each pair of `twins` that has lasted, and return those pairs."""
    juniors, ended = [other for _, other in twins], []
    for track in tracks:
        track.life.twin_s = (track.life.twin_s + dt) * (track in juniors)
    for kept, other in twins:
        lasted = other.life.twin_s > _PAUSE_S or not (other.is_object or kept.is_slow)
        if lasted and State.DELETED not in (kept.life.state, other.life.state):
            kept.life.vectors += other.life.vectors
            kept.life.log_odds = max(kept.life.log_odds, other.life.log_odds)
            other.life.state = State.DELETED
            ended.append((kept, other))
    return ended


def is_proved(track: Track, significance: float, config: StereoConfig, dt: float) -> bool:
    """Whether a tentative track has moved in two frames or more, and its pixels have too."""
    life = track.life
    if life.state is not State.TENTATIVE or life.unseen_s or life.twin_s:
        return False
    if life.needs_no_motion or not life.moves:
        return life.needs_no_motion
    enough = life.vectors >= config.confirmation and life.moving_s > dt
    enough &= len(track.support) >= FEWEST_POINTS or bool(track.clusters)
    enough &= significance > TWIST_GATE or _advances(track, significance)
    return enough and life.log_odds > _DECISIVE


def _advances(track: Track, significance: float) -> bool:
    """Whether it moves into free space. That is evidence too, so its motion need show less."""
    return significance > CLEARLY and any(each.is_new for each in track.clusters)


def confirm(track: Track, tracks: list[Track], new_id: int) -> None:
    """Give it the id of the hidden object that would be about here by now, or else a new one."""
    hidden = [other for other in tracks if other.life.state is State.COASTING]
    former = min(hidden, key=lambda other: _mismatch(track, other), default=None)
    track.life.state, track.life.id = State.CONFIRMED, new_id
    track.life.is_standing = not track.life.moves
    if former and _mismatch(track, former) < CLEARLY:
        track.life.id, former.life.state = former.life.id, State.DELETED
        track.life.moving_s += former.life.moving_s
        track.label = track.label or former.label


def _mismatch(track: Track, hidden: Track) -> float:
    """The squared Mahalanobis distance of their centres, plus that of their velocities."""
    one, other = track.motion, hidden.motion
    # One that stood may have set off at a walk, which is about 1 m/s.
    change = measurement.PLIANCY * other.speed + hidden.life.is_standing
    speeds = sum(twists.at_points(m.twist_covariance, m.centre)[:3, :3] for m in (one, other))
    spread = np.array([one.centre_covariance + other.centre_covariance, speeds])
    spread += np.square([max(hidden.box.size[::2]) / 4, change])[:, None, None] * np.eye(3)
    apart: Array = np.array([one.centre - other.centre, one.velocity - other.velocity])[..., None]
    return float((apart * np.linalg.solve(spread, apart)).sum())


def displace(tracks: list[Track], scan: Scan) -> None:
    """A hidden object is not where it is predicted to be, if another one is seen there."""
    seen = [track for track in tracks if track.life.state is State.CONFIRMED]
    for track in tracks:
        if seen and track.life.state is State.COASTING and not track.life.is_standing:
            outside = box.distances(seen, track.motion.centre[None], scan.surfaces)
            track.life.vacated_s += scan.frame.dt * (outside.min() == 0)


def is_reported(track: Track, config: StereoConfig) -> bool:
    """Whether it is an object that is seen, or whose prediction can be believed."""
    life = track.life
    earned = life.unseen_s <= min(_COAST_PER_SECOND * life.moving_s, config.coast_time)
    believed = life.needs_no_motion or life.log_odds > (2 * _DECISIVE if life.unseen_s else 0)
    return track.is_object and earned and believed and life.vacated_s < _PAUSE_S / 2
