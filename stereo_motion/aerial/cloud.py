"""Where a vehicle may be: particles over position, speed and heading, carried by the ground."""

import numpy as np

from stereo_motion.aerial.ground.road import Road
from stereo_motion.aerial.image.homography import as_complex, carry, carry_vectors
from stereo_motion.arrays import Array
from stereo_motion.filters import ParticleFilter

_X, _Y, _SPEED, _HEADING, _ON_ROAD, _BEND = range(6)
_JITTER = 0.06  # lengths in a second: parallax, and error in the ground's motion
_TURNING = 0.1  # radians in a second
_BENDS = 0.07  # radians a length: the deviation of the curve an unseen vehicle may be on
_BOLD_SHARE, _BOLD_GAIN = 0.15, 3.0  # the particles that brake or swerve, and how much harder
_LEAVING_RATE = 0.08  # how often a vehicle leaves its road, a second
_IDLE_NOISE = 0.4  # the share of the acceleration left to an unseen vehicle that stands
_FASTEST_BENDING = 3  # lengths a second: more speed turns a particle no faster on its curve
_OVERSHOOT = 1.3  # innovations: how far a swerve may move a particle
_SHORTEST_SWERVE = 0.1  # seconds: bounds the velocity that a swerve adds


class Cloud:
    """The paper's vehicle filter (4.19-4.21), with two more columns for an unseen vehicle.

    One says whether it keeps to the road, and the other what curve it drives if not.
    """

    def __init__(self, count: int, acceleration: float, rng: np.random.Generator) -> None:
        self._filter = ParticleFilter(np.zeros((count, 6)), rng)
        self._acceleration = acceleration
        self._rng = rng
        self._count = count
        self._velocities: Array | None = (
            None  # kept until they change: they are dear, and much used
        )
        self._noise_gain = np.where(np.arange(count) % round(1 / _BOLD_SHARE), 1.0, _BOLD_GAIN)

    @property
    def points(self) -> Array:
        """Each particle's position."""
        return as_complex(self._filter.particles)

    @property
    def velocities(self) -> Array:
        """Each particle's velocity over the ground, in pixels a second."""
        if self._velocities is None:
            particles = self._filter.particles
            self._velocities = particles[:, _SPEED] * np.exp(1j * particles[:, _HEADING])
        return self._velocities

    @property
    def weights(self) -> Array:
        """The normalised weights."""
        return self._filter.weights

    @property
    def centre(self) -> complex:
        """The mean position."""
        return complex(self.weights @ self.points)

    @property
    def velocity(self) -> complex:
        """The mean velocity."""
        return complex(self.weights @ self.velocities)

    @property
    def sigma(self) -> Array:
        """The standard deviation of the position in x and y."""
        return np.sqrt(np.diag(self._filter.covariance())[:2])

    @property
    def spread(self) -> float:
        """The particles' root mean square distance from their mean."""
        return float(np.hypot(*self.sigma))

    @property
    def velocity_sigma(self) -> float:
        """The standard deviation of the velocity along each axis."""
        return float(np.sqrt(self.weights @ np.abs(self.velocities - self.velocity) ** 2 / 2))

    def sample(self, count: int) -> Array:
        """Positions at even steps of the cumulative weight."""
        steps = (np.arange(count) + 0.5) / count
        return self.points[np.searchsorted(self.weights.cumsum(), steps)]

    def start(
        self, centre: complex, sigma: float, velocity: complex, velocity_sigma: float
    ) -> None:
        """Forget everything but this position and velocity, each with its deviation."""
        self._filter.resample()
        self._store(centre + sigma * self._noise(), velocity + velocity_sigma * self._noise())

    def predict(
        self, dt: float, ground: Array, length: float, road: Road | None, unseen: bool
    ) -> None:
        """Drive on for `dt`, along the road if one is given, then move with the ground."""
        self._filter.resample(self._filter.effective_sample_size < self._count / 2)
        self._velocities = None
        points, velocities = self.points, self.velocities
        points, velocities = carry(ground, points), carry_vectors(ground, points, velocities)
        root = np.sqrt(dt) * self._noise_gain
        speed = np.abs(velocities) / length
        pace = _IDLE_NOISE + (1 - _IDLE_NOISE) * np.minimum(speed, 1) if unseen else 1.0
        push = self._acceleration * length * pace * root * self._noise()
        forward = np.exp(1j * np.angle(velocities))
        steered = (velocities + push * forward) * np.exp(
            1j * _TURNING * root * self._rng.standard_normal(self._count)
        )
        on_road, bend = self._filter.particles[:, _ON_ROAD], self._filter.particles[:, _BEND]
        if unseen:
            driven = np.minimum(speed, _FASTEST_BENDING) * dt
            steered *= np.exp(1j * (1 - on_road) * bend * driven)
        if road is not None:
            on_road *= self._rng.random(self._count) > _LEAVING_RATE * dt
            steered *= np.exp(1j * on_road * road.steering(points, steered, dt))
        jitter = _JITTER * length * root * self._noise()
        self._store(points + (velocities + steered) / 2 * dt + jitter, steered)

    def lose_sight(self, on_road: float) -> None:
        """Let this share of the particles keep to the road from now on, and the rest curve away."""
        self._filter.particles[:, _ON_ROAD] = self._rng.random(self._count) < on_road
        self._filter.particles[:, _BEND] = self._rng.normal(0, _BENDS, self._count)

    def relay(self, road: Road, expected: Array) -> None:
        """Move the particles that keep to the road from its expected course to its real one."""
        points, velocities = road.relay(expected, self.points, self.velocities)
        on_road = self._filter.particles[:, _ON_ROAD] > 0
        self._store(
            np.where(on_road, points, self.points), np.where(on_road, velocities, self.velocities)
        )

    def shift(self, step: complex) -> None:
        """Move all particles alike, as when another point of the vehicle becomes its centre."""
        self._filter.particles[:, :2] += step.real, step.imag

    def confine(self, middle: complex, reach: float) -> None:
        """Hold the particles within reach: perspective flings ground that passes the camera."""
        both = np.array([self.points - middle, self.velocities])
        if np.abs(both).max() > reach:
            arms, velocities = both / np.maximum(np.abs(both) / reach, 1)
            self._store(middle + arms, velocities)

    def hasten(self, growth: float) -> None:
        """Speed up in the image as a vehicle does that grows so much by coming nearer.

        Down the image the ground is foreshortened too, so there the growth counts twice.
        """
        velocities = self.velocities
        self._store(self.points, growth * (velocities.real + 1j * growth * velocities.imag))

    def keep_pace(self, horizon: Array, dt: float, most: float) -> float:
        """As `hasten`, but exactly. Returns the mean growth, whose rate is bounded by `most`.

        At a steady speed over the ground, that in the image goes as one over the depth squared.
        """
        slope, velocities = complex(horizon[0], -horizon[1]), self.velocities
        nearness = np.maximum((slope * self.points).real + horizon[2], 1e-9)
        growth = np.exp(dt * ((slope * velocities).real / nearness).clip(-most, most))
        self._store(self.points, velocities * growth**2)
        return float(self.weights @ growth)

    def scatter(self, spread: float) -> None:
        """Blur the positions, as when the ground's motion is not known."""
        self._store(self.points + spread * self._noise(), self.velocities)

    def swerve(self, innovation: complex, dt: float) -> None:
        """Spread the particles towards a sighting that too few of them foresaw."""
        step = innovation * self._rng.uniform(0, _OVERSHOOT, self._count)
        step += abs(innovation) / 4 * self._noise()
        lasting = self._rng.uniform(0, 1, self._count) / max(dt, _SHORTEST_SWERVE)
        self._store(self.points + step, self.velocities + lasting * step)

    def weigh(self, log_likelihood: Array) -> None:
        """Weigh the particles."""
        self._filter.update(log_likelihood)

    def weigh_among(self, log_likelihood: Array, share: Array) -> None:
        """Weigh the particles that a cue speaks of, each to its `share`, against each other only.

        Together they keep their weight: the cue says nothing about the others. With likelihood L
        and share s, a weight is multiplied by 1 - s + s L / mean(L), the mean weighted by w s.
        """
        weights = self.weights * share
        if weights.sum() > 1e-9:
            likelihood = np.exp(log_likelihood)
            mean = weights @ likelihood / weights.sum()
            self.weigh(np.log(1 - share + share * likelihood / mean))

    def weigh_by_road(self, road: Road, dt: float) -> None:
        """The road's heading and distance likelihoods, for the particles that keep to it."""
        log_likelihood, known = road.log_likelihood(self.points, self.velocities)
        self.weigh_among(log_likelihood * dt, known * self._filter.particles[:, _ON_ROAD])

    def plausibility(
        self, point: complex, velocity: complex, sigma: float, velocity_sigma: float
    ) -> float:
        """The weight of the particles near a position p and velocity v.

        sum_i w_i exp(-(|p_i - p|^2 / sigma^2 + |v_i - v|^2 / velocity_sigma^2) / 2)
        """
        apart = np.abs(self.points - point) ** 2 / sigma**2
        apart += np.abs(self.velocities - velocity) ** 2 / velocity_sigma**2
        return float(self.weights @ np.exp(-apart / 2))

    def _store(self, points: Array, velocities: Array) -> None:
        particles = self._filter.particles
        particles[:, _X], particles[:, _Y] = points.real, points.imag
        particles[:, _SPEED], particles[:, _HEADING] = np.abs(velocities), np.angle(velocities)
        self._velocities = None

    def _noise(self) -> Array:
        return as_complex(self._rng.standard_normal((self._count, 2)))
