"""Gates from GeoJSON, in degrees or in pixels."""

import pytest
from support.survey_samples import gates

from stereo_motion.errors import InputError
from stereo_motion.io.formats.gates import read_gates

LINE = [(11.5, 24.5), (11.5002, 24.5)]


def test_degrees_are_told_from_pixels_by_a_gates_length(tmp_path):
    across = [(179.9999, -17), (-179.9999, -17)]
    (tmp_path / "gates").write_text(gates(a=LINE, b=[(10, 20), (60, 20)], c=across))
    a, b, c = read_gates(tmp_path / "gates")
    assert (a.name, a.in_pixels, a.points.tolist()) == ("a", False, [[24.5, 11.5], [24.5, 11.5002]])
    assert b.in_pixels and b.points.tolist() == [[10, 20], [60, 20]] and not c.in_pixels


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{", "line 1: is not GeoJSON"),
        (gates(), "has no features"),
        (gates(a=LINE).replace("LineString", "Polygon"), "feature 1: must be a LineString"),
        (gates(a=LINE).replace("name", "title"), "needs the property name"),
        (gates(a=LINE, b=LINE).replace('"b"', '"a"'), "two gates named 'a'"),
        (gates(a=[LINE[0]] * 2), "two different points"),
        (gates(a=[(1, float("nan")), (2, 3)]), "pairs of numbers"),
        (gates(a=[(35.5, 139.5), (35.5001, 139.5)]), "the longitude first"),
        (gates(a=[(x, 0) for x in range(1001)]), "over 1000 points"),
        ('{"crs": {"properties": {"name": "EPSG:3857"}}, ' + gates(a=LINE)[1:], "WGS 84"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_named(tmp_path, text, cause):
    (tmp_path / "gates").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_gates(tmp_path / "gates")
