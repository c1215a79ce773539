"""How many pixels a metre is, at each place and step: from the camera, or from the cars' widths."""

from dataclasses import dataclass, replace

import numpy as np

from stereo_motion.aerial.image.tilt import PITCHES, Tilt, way_down
from stereo_motion.aerial.traffic.parallax import HORIZON
from stereo_motion.arrays import Array

# Metres across its way. From any side and pitch a car looks about so wide, as its height makes up
# for what is foreshortened.
_CAR = 2.0
_DOUBT = 2.0  # the log error in one car's width that is worth a radian of pitch


@dataclass(frozen=True)
class Scale:
    """A camera, and its height in metres at each step."""

    tilt: Tilt
    heights: Array

    def at(self, steps: Array, points: Array) -> Array:
        """Pixels a metre, across the line of sight."""
        nearness = np.maximum(self.tilt.nearness(steps, points), HORIZON)
        return self.tilt.focal * nearness / self.heights[steps]

    def fitted(self, steps: Array, points: Array, widths: Array, labels: Array) -> "Scale":
        """At the height and pitch at which things of these widths in pixels are most like cars.

        Those of one label count as one. A camera at rest gives no other sign of its pitch.
        """
        fits, weights = [], 1 / np.bincount(labels)[labels]
        for down in way_down(PITCHES):
            scale = replace(
                self, tilt=replace(self.tilt, down=np.tile(down, (len(self.heights), 1)))
            )
            errors = np.log(widths / (_CAR * scale.at(steps, points)))
            order = np.argsort(errors)
            median = errors[order[np.searchsorted(weights[order].cumsum(), weights.sum() / 2)]]
            cost = weights @ np.abs(errors - median)
            cost += _DOUBT * np.linalg.norm(down - self.tilt.down[-1])
            fits.append((cost, replace(scale, heights=self.heights / np.exp(median))))
        return min(fits, key=lambda fit: fit[0])[1]
