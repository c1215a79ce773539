"""A camera that looks down on level ground, and its motion from the ground's in the image."""

from dataclasses import dataclass, replace

import numpy as np

from stereo_motion.arrays import Array

PITCHES = -np.radians(np.arange(90, 5, -5))
"""Those that are tried where the pitch is not known."""
_FOCAL = 0.8  # of the image's longer side: a usual UAV's lens. Directions depend little on it
_NOISE = 1e-3  # radians a step: unless a misfit differs by more, the steeper pitch is taken


@dataclass(frozen=True)
class Tilt:
    """A pinhole, and for each of some steps the way down in its optical axes, (T, 3)."""

    middle: complex
    focal: float
    down: Array

    @classmethod
    def guess(cls, size: tuple[int, int], grounds: Array) -> "Tilt":
        """With the pitch at which a gimbal that holds it explains the ground's maps best."""
        tilts = cls(complex(*size) / 2, _FOCAL * max(size), way_down(PITCHES)[:, None])
        rotations, _, shears = tilts.motions(grounds)
        nods = (rotations @ tilts.down[..., None])[..., 0] - tilts.down
        misfits = np.hypot(shears, np.linalg.norm(nods, axis=-1)).mean(1)
        best = (misfits + _NOISE * np.sin(PITCHES)).argmin()
        return replace(tilts, down=np.repeat(tilts.down[best], len(grounds), axis=0))

    @property
    def matrix(self) -> Array:
        """From rays to pixels."""
        x, y = self.middle.real, self.middle.imag
        return np.array([[self.focal, 0, x], [0, self.focal, y], [0, 0, 1]])

    def rays(self, points: Array) -> Array:
        """The directions (..., 3) of pixels, at unit depth."""
        flat = (points - self.middle) / self.focal
        return np.stack([flat.real, flat.imag, np.ones(flat.shape)], axis=-1)

    def nearness(self, steps: Array, points: Array) -> Array:
        """The camera's height over the depth of the ground at pixels; negative in the sky."""
        flat, down = (points - self.middle) / self.focal, self.down[steps]
        return flat.real * down[..., 0] + flat.imag * down[..., 1] + down[..., 2]

    def motions(self, grounds: Array) -> tuple[Array, Array, Array]:
        """What the ground's maps (T, 3, 3) say: rotations, shifts in heights, and misfits.

        A point P of the ground goes to R P + t, so the map of rays is R + t down', up to a factor.
        Level directions are only turned, which gives R. If they are also sheared, `down` is wrong.
        """
        maps, axes = np.linalg.inv(self.matrix) @ grounds @ self.matrix, level_axes(self.down)
        left, stretches, right = np.linalg.svd(maps @ axes[..., :2], full_matrices=False)
        level, factor = left @ right, stretches.mean(-1)
        down = np.cross(level[..., 0], level[..., 1])
        rotations = np.concatenate([level, down[..., None]], -1) @ np.swapaxes(axes, -1, -2)
        shifts = (maps @ self.down[..., None])[..., 0] / factor[..., None] - down
        return rotations, shifts, np.ptp(stretches, axis=-1) / factor


def way_down(pitch: Array | float, roll: Array | float = 0.0) -> Array:
    """In optical axes (..., 3). Pitch is negative downwards, and roll clockwise from behind."""
    return np.stack(
        [np.cos(pitch) * np.sin(roll), np.cos(pitch) * np.cos(roll), -np.sin(pitch)], axis=-1
    )


def level_axes(down: Array) -> Array:
    """The columns right, back and down (..., 3, 3): right is level, and under the image's x."""
    right = np.array([1.0, 0, 0]) - down * down[..., :1]
    right /= np.linalg.norm(right, axis=-1, keepdims=True) + 1e-12
    return np.stack([right, np.cross(down, right), down], axis=-1)
