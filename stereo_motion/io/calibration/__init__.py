"""Calibration files of the common tools, as a `StereoCamera` or a `StereoRig`."""
