"""Metres east and north of a place, to latitude and longitude on WGS 84, and back."""

from dataclasses import dataclass

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError

_EQUATOR, _FLATTENING = 6378137.0, 1 / 298.257223563
_RADII = _EQUATOR * np.array([1, 1, 1 - _FLATTENING])


@dataclass(frozen=True)
class TangentPlane:
    """The level plane that touches the ellipsoid at a latitude and longitude, in degrees.

    Places are dropped straight onto it, so a distance from the origin is 4 mm short at 10 km.
    It has no trouble at the poles or at the date line.
    """

    latitude: float
    longitude: float

    def __post_init__(self) -> None:
        if not (abs(self.latitude) <= 90 and abs(self.longitude) <= 180):
            raise InputError(
                f"latitude {self.latitude} and longitude {self.longitude} are no place on Earth; "
                "they are degrees, within 90 and 180 either way"
            )

    def to_metres(self, degrees: Array) -> Array:
        """East and north (..., 2) of latitudes and longitudes (..., 2)."""
        origin, axes = self._frame()
        return (_on_ellipsoid(_normals(np.asarray(degrees, float))) - origin) @ axes[:2].T

    def to_degrees(self, metres: Array) -> Array:
        """Latitude and longitude (..., 2) of points east and north (..., 2); NaN stays NaN."""
        origin, axes = self._frame()
        # In units of the radii the ellipsoid is a sphere, which a plumb line meets at a root.
        start, up = (origin + np.asarray(metres, float) @ axes[:2]) / _RADII, axes[2] / _RADII
        half, excess = start @ up, (start**2).sum(-1) - 1
        with np.errstate(invalid="ignore"):
            drop = excess / (half + np.sqrt(half**2 - (up @ up) * excess))
        x, y, z = np.moveaxis((start - np.asarray(drop)[..., None] * up) / _RADII, -1, 0)
        return np.degrees(np.stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)], axis=-1))

    def _frame(self) -> tuple[Array, Array]:
        """The origin, and the rows east, north and up, in Earth-centred axes."""
        up, turn = _normals(np.array([self.latitude, self.longitude])), np.radians(self.longitude)
        east = np.array([-np.sin(turn), np.cos(turn), 0])
        return _on_ellipsoid(up), np.array([east, np.cross(up, east), up])


def _normals(degrees: Array) -> Array:
    latitude, longitude = np.moveaxis(np.radians(degrees), -1, 0)
    ring = np.cos(latitude)
    return np.stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)], axis=-1)


def _on_ellipsoid(normals: Array) -> Array:
    return normals * _RADII**2 / np.linalg.norm(normals * _RADII, axis=-1, keepdims=True)
