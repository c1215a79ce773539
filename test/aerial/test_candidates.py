"""What a few sightings may say of a candidate's velocity."""

import numpy as np
import pytest

from stereo_motion.aerial.cloud import Cloud
from stereo_motion.aerial.image.pose import Pose
from stereo_motion.aerial.search.candidate import Candidate, Sighting


def sighted(places, matches):
    """A candidate that was seen at these places, ten times a second."""
    first, *later = (
        Sighting(Pose(complex(place), 0.0, 38, 18), match, 1.0, 1.0, 1.0, 1.0)
        for place, match in zip(places, matches, strict=True)
    )
    candidate = Candidate(first, np.array([first.pose.centre]), np.zeros(1), 3.0)
    for each in later:
        candidate.ages = candidate.ages + 0.1
        candidate.add(each, 3.0, 0.1)
    return candidate


def test_a_poor_first_fit_does_not_hide_that_a_twin_is_oncoming():
    assert sighted([-12, -6, -12], [0.5, 1.0, 0.95]).velocity()[0] == pytest.approx(-60)


@pytest.mark.parametrize(
    ("speed", "count", "known", "along"),
    [(70, 3, True, True), (0, 3, False, False), (0, 8, True, False), (-60, 3, False, False)],
)
def test_one_that_does_not_drive_on_is_watched_for_longer(speed, count, known, along):
    cloud = Cloud(200, 0.5, np.random.default_rng(0))
    cloud.start(0j, 10, 70, 10)
    candidate = sighted(speed * np.arange(count) / 10, [0.9] * count)
    assert (candidate.has_velocity(cloud), candidate.goes_along(cloud)) == (known, along)
