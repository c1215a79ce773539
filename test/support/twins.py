"""Hold a compiled kernel to its NumPy twin."""

import copy
import sys
from collections import defaultdict
from contextlib import contextmanager

import numpy as np
import pytest

import stereo_motion.stereo  # noqa: F401
from stereo_motion.kernels import KERNELS, TWINS


def arrays_in(value):
    if isinstance(value, tuple | list):
        return [array for each in value for array in arrays_in(each)]
    if isinstance(value, np.ndarray) and value.dtype.names:
        return [value[name] for name in value.dtype.names]
    return (
        [np.asarray(value, float)]
        if isinstance(value, np.ndarray | np.number | float | int)
        else []
    )


def outcomes(name, *arguments):
    """Pairs of arrays, the kernel's and the twin's: what they return, and what they write to."""
    both = []
    for function in (KERNELS[name], TWINS[name]):
        given = [each.copy() if is_table(each) else each for each in arguments]
        with np.errstate(all="ignore"):
            both.append(arrays_in([function(*given), *filter(is_table, given)]))
    return list(zip(*both, strict=True))


def is_table(value):
    return isinstance(value, np.ndarray) and value.dtype.names is not None


def assert_twins(name, *arguments, atol=1e-9, rtol=1e-6):
    for ours, twins in outcomes(name, *arguments):
        assert ours.shape == twins.shape
        np.testing.assert_allclose(ours, twins, atol=atol, rtol=rtol)


@contextmanager
def recording_calls():
    """Yields the arguments that each kernel is called with meanwhile, by its name."""
    calls, names = defaultdict(list), {id(kernel): name for name, kernel in KERNELS.items()}

    def recorder(name):
        def record(*arguments):
            calls[name].append(copy.deepcopy(arguments))
            return KERNELS[name](*arguments)

        return record

    with pytest.MonkeyPatch.context() as patch:
        for title, module in list(sys.modules.items()):
            if title.startswith("stereo_motion.") and "kernels" not in title:
                for attribute, value in list(vars(module).items()):
                    if id(value) in names:
                        patch.setattr(module, attribute, recorder(names[id(value)]))
        yield calls


def positive_definite(rng, *shape):
    roots = rng.normal(size=(*shape, shape[-1]))
    return roots @ roots.swapaxes(-1, -2) + np.eye(shape[-1])
