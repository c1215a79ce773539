"""Follow vehicles from a UAV, also while they are hidden or outside the frame."""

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
