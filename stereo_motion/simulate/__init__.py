"""Small rendered scenes with exact truth, for the demo and for tests."""

from stereo_motion.simulate.aerial import AerialScene
from stereo_motion.simulate.depth_sensor import DepthSensor
from stereo_motion.simulate.scene import Box, Scene, steady
from stereo_motion.simulate.scenes import room, street

__all__ = ["AerialScene", "Box", "DepthSensor", "Scene", "room", "steady", "street"]
