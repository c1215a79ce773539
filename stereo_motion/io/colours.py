"""The colour of each body, the same in RViz, videos and plots."""

import colorsys

from stereo_motion.stereo.result import STATIC, UNDECIDED

Colour = tuple[int, int, int]  # BGR

_FIXED_COLOURS = {STATIC: (120, 220, 90), UNDECIDED: (170, 170, 170)}


def body_colour(body: int) -> Colour:
    """Green for the static world, grey for undecided points, and any other hue for an object."""
    if body in _FIXED_COLOURS:
        return _FIXED_COLOURS[body]
    red, green, blue = colorsys.hsv_to_rgb(0.5 + 0.66 * ((body * 0.618 + 0.25) % 1), 0.8, 1)
    return round(255 * blue), round(255 * green), round(255 * red)
