"""The stereo estimator's settings."""

from dataclasses import dataclass

from stereo_motion.settings import Settings, setting


@dataclass(frozen=True)
class StereoConfig(Settings):
    """Settings of `StereoMotion`. The defaults serve cars, drones and hand-held rigs alike."""

    features: int = setting(
        450,
        "Most cells of the feature grid; rich scenes use fewer, moving bodies get more",
        within=(50, 8000),
    )
    max_disparity: float = setting(
        0.15,
        "Widest disparity searched for new points, as a share of the image's width",
        within=(0.02, 0.9),
    )
    group_size: int = setting(5, "Points in one local Kalman filter (M)", within=(4, 12))
    multiplicity: int = setting(5, "Most filters that one point belongs to (k)", within=(1, 12))
    significance: float = setting(
        0.01, "Level of the two-sided t-tests; 0 turns them off", within=(0, 0.2)
    )
    confirmation: int = setting(
        10,
        "Motion vectors, over two frames or more, before a body is reported",
        within=(10, 1000),
    )
    min_speed: float = setting(
        0.08,
        "Slowest motion that is reported; more is needed at range and from a fast camera",
        "m/s",
        (0, 10),
    )
    coast_time: float = setting(2.0, "How long a hidden object is predicted", "s", (0, 30))
    filter_tracks: bool = setting(
        False, "Pass the feature tracks through the self-organizing particle filter first"
    )
    threads: int = setting(
        0,
        "0: one helper thread, and OpenCV as it is set. "
        "Otherwise OpenCV's threads, for the whole process; 1 also does without the helper",
        within=(0, 64),
    )
    gyro_noise: float = setting(
        0.001, "The gyro's noise density, vibration included", "rad/s/sqrt(Hz)", (1e-5, 1)
    )
    accelerometer_noise: float = setting(
        0.02, "The accelerometer's noise density, vibration included", "m/s^2/sqrt(Hz)", (1e-4, 10)
    )
    calibration_error: float = setting(
        0.01,
        "The rig's likely error of scale, from which its other errors follow. "
        "It only widens the covariances; 0 suits a simulated camera",
        within=(0, 0.2),
    )
    min_linear_deviation: float = setting(
        0.0, "Added in quadrature to the deviations of position and velocity", "m, m/s", (0, 100)
    )
    min_angular_deviation: float = setting(
        0.0, "The same for orientation and spin", "rad, rad/s", (0, 10)
    )
    standing_time: float = setting(
        30.0, "How long an object that has stopped is reported as standing", "s", (0, 86400)
    )
    standing_classes: str = setting(
        "", "A detector's classes, with commas between, that are objects even if they never move"
    )
