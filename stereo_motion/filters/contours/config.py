"""The contour tracker's settings."""

from dataclasses import dataclass

from stereo_motion.settings import Settings, setting


@dataclass(frozen=True)
class ContourConfig(Settings):
    """Settings of `ContourTracker`. A frame is the usual time between two images."""

    particles: int = setting(250, "for each target", within=(10, 10_000))
    acceleration: float = setting(1.5, "typical change of velocity", "px/frame^2", (0.0, 100.0))
    shape_noise: float = setting(0.02, "typical stretch and turn", "1/frame", (0.0, 0.5))
    bending: float = setting(1.0, "typical move of a spline's point", "px/frame", (0.0, 50.0))
    edge_noise: float = setting(1.2, "sigma: how far edges lie from the outline", "px", (0.5, 5.0))
    clutter: float = setting(
        0.05, "alpha: grows with the density of stray edges", "1/px", (1e-3, 1.0)
    )
    template_weight: float = setting(
        60.0, "of the grey levels inside; 0 is edges only", within=(0.0, 1e3)
    )
    detection_noise: float = setting(4.0, "of the centres in `detections`", "px", (0.1, 1e3))
    lost_after: float = setting(3.0, "time out of sight until a target is lost", "s", (0.0, 1e6))
    seed: int = setting(0, "of the random numbers", within=(0, 2**31 - 1))
