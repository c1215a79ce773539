import numpy as np
import pytest

from stereo_motion.arrays import eight_bit


@pytest.mark.parametrize(
    ("levels", "expected"),
    [((0, 4095), (0, 255)), ((512, 1023), (128, 255)), ((7000, 7500), (0, 250))],
)
def test_sixteen_bits_keep_their_contrast(levels, expected):
    assert tuple(eight_bit(np.array(levels, np.uint16))) == expected
