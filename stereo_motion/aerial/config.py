"""The vehicle tracker's settings."""

from dataclasses import dataclass

from stereo_motion.settings import Settings, setting


@dataclass(frozen=True)
class VehicleTrackerConfig(Settings):
    """Distances are in vehicle lengths, so one configuration serves any altitude and lens."""

    particles: int = setting(600, "Particles for each target", within=(50, 20000))
    background: str = setting(
        "robust",
        "How the ground's motion in the image is found: a robust fit with scale and perspective, "
        "the paper's particle filter over translation and rotation, or not at all",
        choices=("robust", "particle", "none"),
    )
    use_road: bool = setting(True, "Expect an unseen vehicle to follow the road it was on")
    use_existence_map: bool = setting(
        True, "Expect an unseen vehicle on road rather than open ground, and least on buildings"
    )
    acceleration: float = setting(
        0.25,
        "How much a vehicle's speed usually changes in one second",
        "lengths/s",
        (0.01, 10.0),
    )
    learning_time: float = setting(
        4.0, "How long the appearance model remembers a view of the vehicle", "s", (0.5, 600.0)
    )
    lost_after: float = setting(
        10.0, "A vehicle unseen for this long is lost; the search goes on", "s", (0.1, 3600.0)
    )
    seed: int = setting(0, "Seed of the particle filters", within=(0, 2**31 - 1))
    all_vehicles: bool = setting(False, "Also report every vehicle that drives, with no box given")
