"""Two ways to put particles where they count (Kato, section 5.5)."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.filters.particle import ParticleFilter

Motion = Callable[[Array, np.random.Generator], Array]
Likelihood = Callable[[Array], Array]


def partitioned_update(cloud: ParticleFilter, stages: Sequence[tuple[Motion, Likelihood]]) -> Array:
    """Search the state a part at a time (MacCormick and Isard). Returns the log evidence.

    Each stage is a motion of some columns, and a log likelihood of particles. The last stage's is
    the real one. The earlier ones only guide a resampling and are divided out again, so they may
    be rough. Call `cloud.predict` first, with whatever motion belongs to no stage.
    """
    evidence, guide = np.zeros(cloud.log_likelihood.shape), np.zeros(cloud.log_weights.shape)
    for number, (motion, likelihood) in enumerate(stages):
        if number:
            guide = np.take_along_axis(guide, cloud.resample(), axis=-1)
        cloud.particles = motion(cloud.particles, cloud.rng)
        scores = likelihood(cloud.particles)
        evidence = evidence + cloud.update(scores - guide)
        guide = np.where(np.isfinite(scores), scores, 0)
    return evidence


def importance_sample(
    cloud: ParticleFilter,
    detections: ArrayLike,
    spread: float,
    share: float = 0.3,
    reappearance: float = 0.01,
) -> None:
    """Move a `share` of one predicted filter's particles to a detector's proposals (ICondensation).

    `detections` (M, K) are guesses at the first K columns, good to about `spread`. The weights
    undo the move, so a false detection pulls no estimate: only the likelihood does. `reappearance`
    is the prior chance that the target is at a detection whatever the motion model says.

    With the prediction's density f and the detections' g, a particle weighs prior over proposal:
    ((1 - reappearance) f + reappearance g) / ((1 - share) f + share g).
    """
    centres = np.asarray(detections, float)
    if not centres.size:
        return
    if cloud.particles.ndim != 2 or centres.ndim != 2 or not np.isfinite(centres).all():
        raise InputError("importance sampling takes one filter, and finite detections (M, K)")
    if not (spread > 0 and 0 < share < 1 and 0 <= reappearance < 1):
        raise InputError("spread must be positive, and share and reappearance between 0 and 1")
    cloud.resample()
    count, columns = len(cloud.particles), centres.shape[1]
    positions = cloud.particles[:, :columns]
    predicted = positions[:: -(-count // 500)].copy()
    # Scott's rule gives the kernel that turns the predicted particles into a density.
    bandwidth = np.maximum(predicted.std(0) * len(predicted) ** (-1 / (columns + 4)), spread / 100)
    moved = cloud.rng.choice(count, int(share * count), replace=False)
    proposals = centres[cloud.rng.integers(len(centres), size=len(moved))]
    positions[moved] = cloud.rng.normal(proposals, spread)
    by_motion = _log_mixture(positions, predicted, bandwidth)
    by_detector = _log_mixture(positions, centres, np.full(columns, spread))
    ratio = np.exp(np.clip(by_detector - by_motion, -100, 100))
    weights = (1 - reappearance + reappearance * ratio) / (1 - share + share * ratio)
    cloud.log_weights = np.log(weights / weights.sum())


def _log_mixture(points: Array, centres: Array, deviations: Array) -> Array:
    """The log density of an even mixture of Gaussians, up to a constant."""
    exponents = -0.5 * np.square((points[:, None] - centres) / deviations).sum(-1)
    best = exponents.max(1)
    return best + np.log(np.exp(exponents - best[:, None]).mean(1)) - np.log(deviations).sum()


def mixed_noise(rng: np.random.Generator, count: int, *shape: int) -> Array:
    """Normal draws (count, *shape), with sizes from 0.3 to 3: fine steps, and room for a jolt."""
    sizes = np.exp(rng.uniform(-1.2, 1.2, (count, *[1] * len(shape))))
    return sizes * rng.standard_normal((count, *shape))
