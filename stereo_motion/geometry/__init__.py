"""Rigid motions, the stereo camera and rectification."""

from stereo_motion.geometry.camera import StereoCamera
from stereo_motion.geometry.rig import Lens, StereoRig

__all__ = ["Lens", "StereoCamera", "StereoRig"]
