"""Hold a compiled kernel to its NumPy twin."""

import numpy as np

from stereo_motion.kernels import KERNELS, TWINS


def assert_twins(name, *arguments, atol=1e-9, rtol=1e-6):
    found, expected = KERNELS[name](*arguments), TWINS[name](*arguments)
    if not isinstance(expected, tuple):
        found, expected = (found,), (expected,)
    for ours, twins in zip(found, expected, strict=True):
        assert ours.shape == twins.shape
        np.testing.assert_allclose(ours, twins, atol=atol, rtol=rtol)


def positive_definite(rng, *shape):
    roots = rng.normal(size=(*shape, shape[-1]))
    return roots @ roots.swapaxes(-1, -2) + np.eye(shape[-1])
