"""A correlation filter that answers 1 on the vehicle and 0 on everything around it."""

import numpy as np
from scipy import fft

from stereo_motion.aerial.appearance.features import BODY, CHANNELS
from stereo_motion.arrays import Array

WINDOW = 40
"""The side of a training sample, in cells."""
_REACH = 8  # cells from the middle beyond which the filter is taken as zero
_PEAK_WIDTH = 1.0  # cells
_RIDGE, _RIM_PENALTY = 0.5, 20.0
_RIM = 0.375 * BODY


class CorrelationFilter:
    """Ridge regression over all shifts of all past samples, with a spatial penalty.

    It minimises sum_k a_k |f * x_k - y|^2 + |w f|^2, where w grows away from the vehicle, so
    that the ground in the window teaches what to refuse and is not itself learned. The samples
    enter only through their cross-spectra, which keeps memory and time constant.
    """

    def __init__(self) -> None:
        offsets = np.arange(WINDOW) - (WINDOW - 1) / 2
        shifts = np.fft.fftfreq(WINDOW, 1 / WINDOW)
        wanted = np.exp(-(shifts**2 + shifts[:, None] ** 2) / (2 * _PEAK_WIDTH**2))
        self._wanted = fft.rfft2(wanted.astype(np.float32)).conj()
        radius = (offsets**4 + offsets[:, None] ** 4) ** 0.25 / _RIM
        self._penalty = (_RIDGE + _RIM_PENALTY * np.minimum(radius, 1.6) ** 6).astype(np.float32)
        shape = (CHANNELS, *self._wanted.shape)
        self._spectra = np.zeros((CHANNELS, *shape), np.complex64)
        self._target = np.zeros(shape, np.complex64)
        self._filter = np.zeros(shape, np.complex64)
        self._kernel = np.zeros((CHANNELS, 2 * _REACH, 2 * _REACH), np.float32)
        self._padded: dict[tuple[int, ...], Array] = {}

    def learn(self, features: Array, rate: float, iterations: int = 3) -> None:
        """Blend in a sample (CHANNELS, WINDOW, WINDOW) that is centred on the vehicle."""
        sample = fft.rfft2(features)
        weighted = sample * np.float32(rate)
        self._spectra *= np.float32(1 - rate)
        self._spectra += weighted[:, None] * sample.conj()
        self._target = self._target * np.float32(1 - rate) + weighted * self._wanted
        self._solve(iterations)
        middle = slice(WINDOW // 2 - _REACH, WINDOW // 2 + _REACH)
        self._kernel = fft.irfft2(self._filter)[:, middle, middle]
        self._padded.clear()

    def respond(self, features: Array) -> Array:
        """The response to a vehicle centred on each cell's top left corner."""
        shape = features.shape[1:]
        if shape not in self._padded:
            self._padded = {shape: fft.rfft2(self._kernel, shape).conj()}
        response = fft.irfft2((fft.rfft2(features) * self._padded[shape]).sum(0), shape)
        return np.roll(response, (_REACH, _REACH), (0, 1))

    def _solve(self, iterations: int) -> None:
        """A few steps of preconditioned conjugate gradients from the last filter."""
        power = np.einsum("ccuv->cuv", self._spectra).real
        scale = 1 / (0.7 * power + 0.3 * power.mean(0) + self._penalty.mean() / 4)
        residual = self._target - self._apply(self._filter)
        direction, last = np.zeros_like(residual), 1.0
        for _ in range(iterations):
            step = residual * scale
            progress = _inner(residual, step)
            if progress < 1e-9:
                return
            direction = step + direction * np.float32(progress / last)
            effect = self._apply(direction)
            length = np.float32(progress / _inner(direction, effect))
            self._filter += length * direction
            residual -= length * effect
            last = progress

    def _apply(self, spectrum: Array) -> Array:
        penalised = fft.rfft2(fft.irfft2(spectrum) * self._penalty)
        return (self._spectra * spectrum).sum(1) + penalised


def _inner(a: Array, b: Array) -> float:
    """The inner product of two half spectra, whose inner columns each stand for two."""
    rims = np.vdot(a[..., :: WINDOW // 2], b[..., :: WINDOW // 2])
    return float(2 * np.vdot(a, b).real - rims.real)
