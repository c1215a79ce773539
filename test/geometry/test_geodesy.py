"""The tangent plane, against PROJ's geodesics."""

import numpy as np
import pytest

from stereo_motion.errors import InputError
from stereo_motion.geometry.geodesy import TangentPlane

pyproj = pytest.importorskip("pyproj")

ORIGINS = [(24.5, 11.5), (-54.8, -68.3), (0, 0), (65, 179.999), (-17, -180), (89.99, 40)]


@pytest.mark.parametrize("origin", ORIGINS)
def test_places_within_5_km_agree_with_geodesics_to_a_millimetre(origin):
    rng, geod = np.random.default_rng(0), pyproj.Geod(ellps="WGS84")
    azimuths, distances = rng.uniform(0, 2 * np.pi, 50), rng.uniform(0, 5000, 50)
    start = np.tile(origin[::-1], (50, 1)).T.astype(float)
    longitudes, latitudes, _ = geod.fwd(*start, np.degrees(azimuths), distances)
    metres = distances[:, None] * np.c_[np.sin(azimuths), np.cos(azimuths)]
    plane = TangentPlane(*origin)
    assert plane.to_metres(np.c_[latitudes, longitudes]) == pytest.approx(metres, abs=1e-3)
    ours = plane.to_degrees(metres)
    assert geod.inv(ours[:, 1], ours[:, 0], longitudes, latitudes)[2].max() < 1e-3


def test_one_point_and_unknown_points_keep_their_shape():
    plane = TangentPlane(24.5, 11.5)
    assert plane.to_degrees(np.zeros(2)) == pytest.approx([24.5, 11.5], abs=1e-12)
    assert np.isnan(plane.to_degrees(np.full((3, 2), np.nan))).all()


@pytest.mark.parametrize("origin", [(91, 0), (0, 181), (np.nan, 0)])
def test_an_origin_off_the_earth_is_refused(origin):
    with pytest.raises(InputError, match="no place on Earth"):
        TangentPlane(*origin)
