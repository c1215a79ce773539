"""Follow vehicles from a UAV, also while they are hidden or outside the frame.

Terms, throughout the package:

- length: the unit of distance, about one vehicle length (`Pose.length`).
- cloud: one vehicle's particles. It is astray when the vehicle is somewhere else altogether.
- appearance: all that is learned of the vehicle's image: filter, template and colours.
- match: the correlation filter's response over its usual peak, so 1 is as good as usual.
- clutter: the usual match of the best other thing near the vehicle.
- innovation: the measured position less the predicted one.
- sighting: a place in one frame that may show an unseen vehicle. A candidate is a run of them.
- passer: any vehicle that is known by its moving corners. A stranger is one that is not the target.
- resemblance: the match, less what wrong colours take from it.
"""

from stereo_motion.aerial.config import VehicleTrackerConfig
from stereo_motion.aerial.ground.metres import GroundTrack, GroundView
from stereo_motion.aerial.result import Track, TrackResult
from stereo_motion.aerial.tracker import VehicleTracker

__all__ = [
    "GroundTrack",
    "GroundView",
    "Track",
    "TrackResult",
    "VehicleTracker",
    "VehicleTrackerConfig",
]
