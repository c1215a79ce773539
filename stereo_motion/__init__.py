"""Ego-motion and moving objects from a stereo camera."""

__version__ = "0.1.0"
