"""The stereo estimator's settings."""

from dataclasses import dataclass

from stereo_motion.settings import Settings, setting


@dataclass(frozen=True)
class StereoConfig(Settings):
    """Settings of `StereoMotion`. The defaults serve cars, drones and hand-held rigs alike."""

    group_size: int = setting(5, "Points in one local Kalman filter (M)", within=(4, 12))
    multiplicity: int = setting(5, "Most filters that one point belongs to (k)", within=(1, 12))
    significance: float = setting(
        0.01, "Level of the two-sided t-tests; 0 turns them off", within=(0, 0.2)
    )
