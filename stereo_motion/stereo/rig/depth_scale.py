"""Notice depth images whose unit is not the one that they are read in."""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import DepthCamera
from stereo_motion.stereo.rig import sentences

# Metres between which depth cameras work. The median of some frame must lie there.
_USUAL = 0.15, 15.0
_SAMPLED, _FEWEST = 8, 20  # px between samples, and how many must hold a value


class ScaleCheck:
    """Warns until one frame has shown distances that a depth camera can measure."""

    def __init__(self, camera: DepthCamera) -> None:
        self.warnings: dict[str, str] = {}
        self._camera, self._is_sound = camera, False

    def look(self, values: Array) -> None:
        """Take in each depth image as it was given."""
        if self._is_sound:
            return
        samples = values[::_SAMPLED, ::_SAMPLED]
        samples = samples[np.isfinite(samples)]
        samples = samples[(samples > 0) & (samples != 2**16 - 1)]
        if len(samples) >= _FEWEST:
            units = self._camera.units(values)
            metres = float(np.median(samples)) / units
            self._is_sound = _USUAL[0] < metres < _USUAL[1]
            self.warnings = {} if self._is_sound else sentences.wrong_scale(metres, units)
