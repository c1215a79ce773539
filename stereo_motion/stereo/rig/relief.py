"""Whether a scene has the relief to show an error in the disparities."""

from stereo_motion.arrays import Array
from stereo_motion.stereo.table import middle

# Errors of this many px that stay with their points pass for relief that shows no parallax, and so
# bias the estimate by disparity * error^2 / (the disparities' variance). The most allowed, in px.
_LASTING_ERROR, _MOST_BIAS = 0.1, 0.3


def is_too_flat(disparity: Array) -> bool:
    """Whether points with these disparities would mislead, as those on one wall do."""
    low, median, high = (middle(disparity, share) for share in (0.1, 0.5, 0.9))
    variance = ((high - low) / 2.56) ** 2  # of a normal variable with those deciles
    return bool(abs(median) * _LASTING_ERROR**2 > _MOST_BIAS * variance)
