"""One vehicle: predict, then follow it, or else search for it and coast."""

import cmath
from collections import deque

import numpy as np

from stereo_motion.aerial.appearance.first_pose import pose_in_box
from stereo_motion.aerial.appearance.model import Appearance
from stereo_motion.aerial.cloud import Cloud
from stereo_motion.aerial.config import VehicleTrackerConfig
from stereo_motion.aerial.follower import Follower
from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.homography import as_xy, carry_vectors
from stereo_motion.aerial.image.pose import Pose
from stereo_motion.aerial.result import Track
from stereo_motion.aerial.search.doubt import Doubt
from stereo_motion.aerial.search.movers import History
from stereo_motion.aerial.search.recovery import Search
from stereo_motion.aerial.search.sightings import Detector, likeness
from stereo_motion.aerial.search.strangers import Strangers
from stereo_motion.aerial.surroundings import Surroundings
from stereo_motion.aerial.traffic.passer import Passer
from stereo_motion.aerial.traffic.watch import Watch
from stereo_motion.arrays import Array
from stereo_motion.filters.visibility import TrackState

_LONGEST_STEP = 5.0  # seconds; a longer gap is predicted as if it were this long
_SHOWN_PARTICLES = 200
_FIRST_SIGMA, _LEAST_SIGMA = 0.03, 0.05  # lengths: of a new target's place, and of any reported
_OCCLUDED_INSIDE = 0.7  # with more of its box in the image, an unseen vehicle is hidden, not out
_LONGEST_WEIGHING = 0.5  # seconds: the most that one frame counts for while unseen
_FIRST_SPEED = 1.5  # lengths a second: the deviation of a new target's velocity
_REACH = 5.0  # half diagonals of the image: farther from its middle, a vehicle is lost
_LOST_REACH = 0.9  # of that: the particles are held within it, so their mean stops short
_UNSEEN_GROWTH = (0.4, 2.0)  # bounds on an unseen vehicle's size, over the size last seen
_GROUND_GROWTH = (0.5, 2)  # bounds on the ground's change of scale in one frame
_MOST_OWN_GROWTH = 0.5  # a second, logarithmic
_DOUBTFUL = 0.5  # seconds unseen: in less, no other vehicle can have taken the target's place
_GROWTH_MEMORY = 2.0  # seconds
_VANISHING = 0.6  # seconds in which a vehicle that goes behind something only seems to shrink
# Log likelihoods a second, while unseen.
_MISSED, _WRONG_COLOUR = 0.7, 2.0


class Target:
    """The filter, the appearance and the surroundings of one vehicle."""

    def __init__(
        self, frame: Frame, box: Array, config: VehicleTrackerConfig, rng: np.random.Generator
    ) -> None:
        self._config, self._rng = config, rng
        self.pose = self._last_seen = pose_in_box(frame, box)
        self.unseen = 0.0
        """Seconds since the vehicle was last seen."""
        length = self.pose.length
        self._cloud = Cloud(config.particles, config.acceleration, rng)
        self._cloud.start(self.pose.centre, _FIRST_SIGMA * length, 0j, _FIRST_SPEED * length)
        self._strangers = Strangers(self._cloud, self.pose.centre)
        self._go_by(Appearance(frame, self.pose))
        self._doubt: Doubt | None = None
        self._surroundings = Surroundings(frame, config, self._cloud, rng)
        # Seconds in view, and the growth by then: a second, logarithmic, by driving nearer.
        self._growths = deque([(0.0, 0.0)])
        self._lost = False

    def update(
        self,
        frame: Frame,
        dt: float,
        ground: Array | None,
        history: History,
        watch: Watch,
        taken: Array,
        horizon: Array | None,
    ) -> None:
        """Move on to the next frame.

        `ground` and `horizon` are None where they are not known. `taken` are the other targets'
        places.
        """
        step = min(dt, _LONGEST_STEP)
        ground_growth = self._predict(frame, step, ground, horizon)
        seen = None if self.unseen else self._follow(frame, step)
        if seen is not None:
            self._take_growth(np.log(seen.length / self.pose.length / ground_growth) / step, step)
            self.pose = self._last_seen = seen
            if self._doubt and self._doubt.due:
                self._reconsider(self._doubt, frame, watch.passers(), step)
        else:
            if not self.unseen:
                self._surroundings.lose_sight(self.pose.length)
            self.unseen += dt
            self._meet(frame, watch.passers(), step)
            self._search_or_coast(frame, step, history, taken)
        if not self.unseen:
            self._strangers.seen_at(self.pose)
        self._surroundings.survey(frame, self.pose, step, bool(self.unseen))

    def track(self, frame: Frame, target_id: int) -> Track:
        """What is known now."""
        cloud, shown = self._cloud, self._search.favourite or self.pose
        # About the reported place, which may be a likely candidate and not the particles' mean.
        offset = as_xy(shown.centre - cloud.centre)
        return Track(
            id=target_id,
            state=self._state(float(frame.share_inside(shown.centre, shown.extent))),
            box=shown.box,
            heading=float(np.angle(cloud.velocity)),
            speed=abs(cloud.velocity),
            sigma=np.sqrt(cloud.sigma**2 + offset**2 + (_LEAST_SIGMA * shown.length) ** 2),
            velocity_sigma=cloud.velocity_sigma,
            confidence=0.0 if self.unseen else min(1.0, self._follower.match),
            particles=as_xy(cloud.sample(_SHOWN_PARTICLES)),
            road=self._surroundings.road.edges,
        )

    def _go_by(self, appearance: Appearance) -> None:
        self._appearance, cloud = appearance, self._cloud
        self._follower = Follower(appearance, cloud, self._config.learning_time)
        self._search = Search(Detector(appearance, cloud, self._rng), cloud, self._strangers)

    def _state(self, inside: float) -> TrackState:
        if not self.unseen:
            return "visible"
        if self._lost:
            return "lost"
        return "occluded" if inside > _OCCLUDED_INSIDE else "out_of_view"

    def _predict(
        self, frame: Frame, dt: float, ground: Array | None, horizon: Array | None
    ) -> float:
        """Carry everything into the new frame. Returns how much the ground grew at the vehicle."""
        pose, cloud, before = self.pose, self._cloud, self._cloud.velocity
        self._strangers.carry(ground, dt)
        if ground is None:
            ground = np.eye(3)
            cloud.scatter(pose.length * np.sqrt(dt))
        self._surroundings.carry(ground)
        self._search.carry(ground, dt)
        road = self._surroundings.road if self.unseen and self._surroundings.road.trust else None
        cloud.predict(dt, ground, pose.length, road, bool(self.unseen))
        if self._doubt:
            self._doubt.carry(
                ground,
                dt,
                pose.length,
                self._surroundings.road if self._surroundings.road.trust else None,
            )
            self._doubt = self._doubt if self._doubt.remaining > 0 else None
        cloud.confine(frame.centre, _REACH * abs(frame.centre))

        # Along the horizon, the ground turns and grows as a vehicle that stands on it does.
        change = complex(carry_vectors(ground, pose.centre, 1.0))
        turn = float(np.angle(change))
        ground_growth = float(np.clip(abs(change), *_GROUND_GROWTH))
        growth = self._grow(ground_growth, dt, horizon)
        if road is not None:
            unturned = complex(carry_vectors(ground, pose.centre, before))
            turn += cmath.phase(cloud.velocity * unturned.conjugate())
        self.pose = pose.at(cloud.centre).changed(turn, growth, growth)
        return ground_growth

    def _grow(self, ground_growth: float, dt: float, horizon: Array | None) -> float:
        """Change the speed as perspective does. Returns how much an unseen vehicle grows."""
        if horizon is None:
            own = np.exp(np.clip(self._growths[0][1], -_MOST_OWN_GROWTH, _MOST_OWN_GROWTH) * dt)
        else:
            own = self._cloud.keep_pace(horizon, dt, _MOST_OWN_GROWTH)
        if not self.unseen:
            return 1.0
        bounds = np.array(_UNSEEN_GROWTH) * self._last_seen.length / self.pose.length
        growth = float(np.clip(ground_growth * own, *bounds))
        if horizon is None:
            self._cloud.hasten(own if growth == ground_growth * own else 1.0)
        return growth

    def _take_growth(self, rate: float, dt: float) -> None:
        """Smooth the rate. The oldest that is kept is from before the vehicle began to vanish."""
        time, usual = self._growths[-1]
        self._growths.append((time + dt, usual + min(1.0, dt / _GROWTH_MEMORY) * (rate - usual)))
        while self._growths[1][0] < time + dt - _VANISHING:
            self._growths.popleft()

    def _follow(self, frame: Frame, dt: float) -> Pose | None:
        seen = self._follower.follow(frame, self.pose, dt)
        back = self._last_seen.centre - self.pose.centre
        if seen is None and self._follower.erratic and abs(back) > self.pose.length / 4:
            # In a chase too wild to predict, a camera that is aimed at it keeps it in one place.
            self._cloud.shift(back)
            seen = self._follower.follow(frame, self._last_seen, dt)
            if seen is None:
                self._cloud.shift(-back)
        return seen

    def _meet(self, frame: Frame, passers: list[Passer], dt: float) -> None:
        """Note the other vehicles, and how like the target they are."""

        def resemblance(passer: Passer) -> float:
            turn = cmath.phase(passer.velocity * self._cloud.velocity.conjugate())
            return likeness(self._appearance, frame, self.pose.at(passer.centre), turn).resemblance

        self._strangers.update(passers, self.pose, self.unseen, dt)
        self._strangers.look(frame, self.pose, resemblance)

    def _reconsider(self, doubt: Doubt, frame: Frame, passers: list[Passer], dt: float) -> None:
        """Undo the last recovery, and what was learned since, if a likelier vehicle has come."""
        rival = doubt.rival(frame, self.pose, self._cloud.velocity, passers, self._strangers)
        if rival:
            self._go_by(doubt.appearance)
            pose, match, _ = rival.found
            self.pose = self._last_seen = self._follower.resume(
                frame, pose, match, (rival.velocity, 0.0), 0.0
            )
            self._doubt = None

    def _search_or_coast(self, frame: Frame, dt: float, history: History, taken: Array) -> None:
        overdue = self.unseen / self._config.lost_after
        vague = 2 * self._cloud.spread / max(frame.size)
        far = abs(self.pose.centre - frame.centre) > _LOST_REACH * _REACH * abs(frame.centre)
        self._lost |= max(overdue, vague) > 1 or far
        # The chance that the particles are in the wrong place altogether. The fourth powers keep
        # it small until the vehicle is nearly lost.
        astray = min(1.0, self._lost + overdue**4 + vague**4 + self.unseen * self._follower.erratic)
        found = self._search.update(
            frame, history, self.pose, taken, dt, self.unseen, astray, self._follower.clutter
        )
        if found is None:
            self._coast(frame, min(dt, _LONGEST_WEIGHING))
        else:
            pose, match, motion = found.sighting.pose, found.sighting.match, found.velocity()
            if self._doubt is None and self.unseen > _DOUBTFUL:
                velocity = motion[0] if found.has_velocity(self._cloud) else self._cloud.velocity
                self._doubt = Doubt(self._appearance, self._cloud, pose, velocity, self.unseen)
            self.pose = self._last_seen = self._follower.resume(
                frame, pose, match, motion, self.unseen
            )
            self.unseen, self._lost = 0.0, False

    def _coast(self, frame: Frame, dt: float) -> None:
        """Weigh the particles by all that is known without seeing the vehicle (4.23)."""
        cloud, pose = self._cloud, self.pose
        inside = frame.share_inside(cloud.points, pose.extent)
        colour = self._appearance.histogram.similarity(frame, pose, cloud.points)
        # Not having seen it speaks against places in view, but not against a candidate's.
        missed = inside**2 * ~self._search.near(cloud.points, pose.length)
        cloud.weigh(-dt * (_MISSED * missed + _WRONG_COLOUR * (1 - colour)))
        self._surroundings.weigh(inside, dt)
        self.pose = pose.at(cloud.centre)
