"""A van that turns from side to rear view under an oblique camera."""

import cv2
import numpy as np
from support.aerial_flights import overlap
from support.aerial_street import GLASS, Street

from stereo_motion.aerial import VehicleTracker

HALF, HEIGHT, SQUASH = np.array([24, 10]), 18, 0.45
CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * HALF @ [1, 1j]
# The paint of each face, and the spans of its windows. It is hardly unlike the road.
FACES = [(120, (0.1, 0.3, 0.4, 0.6, 0.7, 0.9)), (100, (0.1, 0.9))] * 2


def van(ground, centre, heading):
    """The image, and the van's box."""
    image, feet = ground.copy(), centre + CORNERS * np.exp(1j * heading)
    feet = feet.real + 1j * (190 + SQUASH * feet.imag)

    def fill(points, colour):
        fixed = np.round(np.column_stack([np.real(points), np.imag(points)]) * 16)
        cv2.fillConvexPoly(image, fixed.astype(np.int32), colour, cv2.LINE_AA, 4)

    for a, b, (paint, windows) in zip(feet, np.roll(feet, -1), FACES, strict=True):
        if b.real < a.real:
            fill([a, b, b - 1j * HEIGHT, a - 1j * HEIGHT], (paint,) * 3)
            for left, right in a + (b - a) * np.reshape(windows, (-1, 2)):
                fill([left - 9j, right - 9j, right - 15j, left - 15j], GLASS)
    fill(feet - 1j * HEIGHT, (150,) * 3)
    corner = np.array([feet.real.min(), feet.imag.min() - HEIGHT])
    return image, np.r_[corner, [feet.real.max(), feet.imag.max()] - corner]


def test_the_van_is_held_through_a_turn_of_one_second():
    grey = cv2.cvtColor(Street(()).image(0), cv2.COLOR_BGR2GRAY)
    ground, tracker = cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR), VehicleTracker()
    headings = -np.interp(np.arange(35) / 10, [1, 2], [0, np.pi / 2])
    centres = 60 + np.cumsum(6 * np.exp(1j * headings))
    tracker.add_target(van(ground, centres[0], 0)[1])
    for number, pose in enumerate(zip(centres, headings, strict=True)):
        image, box = van(ground, *pose)
        (track,) = tracker.update(image, number / 10).tracks
        assert track.state == "visible" and overlap(track.box, box) > 0.4
    assert track.box[2] < 0.8 * 2 * HALF[0]
