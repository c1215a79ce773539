"""A map on top of the odometry: places, loops, an occupancy grid, and finding the robot again."""

from stereo_motion.mapping.config import MapConfig
from stereo_motion.mapping.grid import Grid
from stereo_motion.mapping.mapper import Mapper

__all__ = ["Grid", "MapConfig", "Mapper"]
