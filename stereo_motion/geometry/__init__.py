"""Rigid motions, stereo and depth cameras, and rectification."""

from stereo_motion.geometry.camera import StereoCamera
from stereo_motion.geometry.depth_camera import DepthCamera, DepthImage
from stereo_motion.geometry.rig import Lens, StereoRig

__all__ = ["DepthCamera", "DepthImage", "Lens", "StereoCamera", "StereoRig"]
