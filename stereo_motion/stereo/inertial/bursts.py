"""Samples that were stamped on arrival, several at a time, and when they were really taken."""

import numpy as np

from stereo_motion.arrays import Array, which

_FEWEST_BURSTS = 3
_CROWDED = 1 / 3  # of the mean step, under which the steps within a burst are
_LONGEST_STEP = 1.5  # periods; a burst that would need more has come after a gap


def spread_out(stamps: Array) -> Array | None:
    """Even stamps for sorted ones that come in bursts; None if they do not.

    The last sample of a burst has waited least, so it keeps its stamp.
    """
    if len(stamps) <= _FEWEST_BURSTS:
        return None
    steps, mean = stamps[1:] - stamps[:-1], (stamps[-1] - stamps[0]) / (len(stamps) - 1)
    is_pause = steps > mean
    pauses = which(is_pause)
    if not _FEWEST_BURSTS <= len(pauses) < len(steps) or steps[~is_pause].mean() > _CROWDED * mean:
        return None
    lasts = np.append(pauses, len(steps))
    periods = np.diff(stamps[lasts]) / np.diff(lasts)
    usual = np.median(periods)
    periods = np.append(usual, np.minimum(periods, _LONGEST_STEP * usual))
    burst = np.append(0, np.cumsum(is_pause))
    return stamps[lasts[burst]] - periods[burst] * (lasts[burst] - np.arange(len(stamps)))
