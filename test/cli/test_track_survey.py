"""``stereo-motion track`` in metres: a tilted camera flies along a street of known place."""

import csv
import json

import cv2
import numpy as np
import pytest
from support.aerial_street import BLUE, EAST, WEST, Car, Street, steady
from support.survey_camera import pixels, projection
from support.survey_samples import FORMS, gates, subtitles

pytest.importorskip("rosbags")  # the estimators' own environment has none of the command's needs
pytest.importorskip("matplotlib")
pytest.importorskip("pyproj")

import pyproj

from stereo_motion.cli.main import main
from stereo_motion.io.recordings.video import VideoWriter
from stereo_motion.io.results.track_survey import _geometry

SIZE, FOV, PITCH, HEADING, HEIGHT, FRAMES = (400, 224), 71.6, -70.0, 110.0, 30.0, 35
METRE = 8  # the street's pixels
STREET = Street((Car(steady(90, 80)), Car(steady(350, -40), WEST, BLUE)), steady(0, 16))
SPEEDS = (10, 5)
GEOD = pyproj.Geod(ellps="WGS84")
NAME = '=1+1,"<b>$x^$'


def world(x, y, z=0.0):
    """Of a place on the street, whose y points back at the camera."""
    turned = complex(x, -y) / METRE * np.exp(-1j * np.radians(HEADING))
    return np.array([turned.real, turned.imag, z])


def degrees(point):
    """Longitude and latitude."""
    return GEOD.fwd(18.5, -33.25, np.degrees(np.arctan2(*point[:2])), np.hypot(*point[:2]))[:2]


def eye(time):
    return world(200 + STREET.camera(time), 220, HEIGHT)


def view(time):
    return projection(SIZE, FOV, eye(time), PITCH, HEADING)


def cues(form="gimbal", frames=FRAMES, **changes):
    """Each place is held for three frames."""
    places = [degrees(eye(frame // 3 * 0.3)) for frame in range(frames)]
    camera = {"height": HEIGHT, "pitch": PITCH, "yaw": HEADING}
    fixes = [{"longitude": x, "latitude": y, **camera, **changes} for x, y in places]
    return subtitles(FORMS[form], fixes, rate=10)


def track(video, folder, text, *flags):
    """The summary of a run on the video, with this subtitle file beside it."""
    (folder / "DJI_0001.MP4").write_bytes(video.read_bytes())
    if text is not None:
        (folder / "DJI_0001.SRT").write_text(text)
    words = ["track", folder / "DJI_0001.MP4", "-o", folder / "out", *flags]
    assert main(list(map(str, words))) == 0
    return json.loads((folder / "out/summary.json").read_text())


def table(folder, name="track.csv"):
    with open(folder / "out" / name, newline="") as file:
        return list(csv.DictReader(file))


def errors(rows):
    """The median errors of place and speed, in metres and seconds."""
    found = []
    for row in rows:
        car = int(np.cos(float(row["heading"])) < 0)
        true = degrees(world(STREET.cars[car].x(float(row["stamp"])), STREET.cars[car].y))
        place = [float(row[name] or "nan") for name in ("longitude", "latitude")]
        found.append([GEOD.inv(*true, *place)[2], abs(float(row["speed_m_s"]) - SPEEDS[car])])
    return np.median(found, axis=0)


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    path = tmp_path_factory.mktemp("survey") / "flight.mp4"
    writer, corners = VideoWriter(path, 10), np.float32([(0, 0), (400, 0), (400, 240), (0, 240)])
    for time, image, _ in STREET.film(FRAMES / 10):
        seen = pixels(view(time), [world(x + STREET.camera(time), y) for x, y in corners])
        warp = cv2.getPerspectiveTransform(corners, np.float32([seen.real, seen.imag]).T.copy())
        writer.write(cv2.warpPerspective(image, warp, SIZE, borderValue=(70, 120, 85)))
    writer.close()
    return path


@pytest.fixture(scope="module")
def surveyed(video, tmp_path_factory):
    folder = tmp_path_factory.mktemp("surveyed")
    ends = pixels(view(0), [world(310, 160), world(310, 80)])
    lines = {
        NAME: [degrees(world(180, y)) for y in (160, 80)],
        "pixels": [(each.real, each.imag) for each in ends],
        "swapped": [degrees(world(180, y))[::-1] for y in (160, 80)],
    }
    (folder / "gates.geojson").write_text(gates(**lines))
    return folder, track(video, folder, cues(), "--all", "--gates", folder / "gates.geojson")


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("stereo_motion.cli.track_job.write_report", lambda *_: None)


def test_places_and_speeds_agree_with_an_independent_geodesy(surveyed):
    folder, summary = surveyed
    assert len(table(folder)) > 60 and (errors(table(folder)) < (0.7, 0.4)).all()
    first = dict(zip(("longitude", "latitude"), degrees(eye(0)), strict=True), height_m=HEIGHT)
    assert summary["telemetry"] == pytest.approx(first, abs=1e-6)


def test_each_vehicle_has_a_row_and_each_crossing_counts_once(surveyed):
    folder, summary = surveyed
    slow, fast = sorted(table(folder, "vehicles.csv"), key=lambda row: float(row["distance_m"]))
    for row, km_h in ((slow, 18), (fast, 36)):
        names = ("start", "end", "length_m", "mean_speed_km_h", "top_speed_km_h")
        figures = np.array([float(row[name]) for name in names])
        assert (np.abs(figures - [0, 3.4, 4.5, km_h, km_h]) < [0.2, 0.2, 0.7, 1.5, 2]).all()
    assert [(row["gate_in"], row["gate_out"]) for row in (slow, fast)] == [
        ("pixels", ""),
        (f"'{NAME}", "pixels"),
    ]
    assert [tuple(row.values()) for row in table(folder, "counts.csv")][:4] == [
        (f"'{NAME}", "left_to_right", "1"),
        (f"'{NAME}", "right_to_left", "0"),
        ("pixels", "left_to_right", "1"),
        ("pixels", "right_to_left", "1"),
    ]
    assert any("1 gate(s), such as 'swapped', are never in view" in n for n in summary["notes"])


def test_a_gis_library_opens_the_paths(surveyed):
    pyogrio = pytest.importorskip("pyogrio")
    path = surveyed[0] / "out/tracks.geojson"
    info = pyogrio.read_info(path, force_total_bounds=True)
    assert (info["crs"], info["geometry_type"], info["features"]) == ("EPSG:4326", "LineString", 2)
    assert "top_speed_km_h" in info["fields"]
    ends = [degrees(world(car.x(time), car.y)) for car in STREET.cars for time in (0, 3.4)]
    bounds = [*np.min(ends, axis=0), *np.max(ends, axis=0)]
    assert info["total_bounds"] == pytest.approx(bounds, abs=1.5e-5)


def test_a_path_is_cut_at_the_antimeridian():
    assert _geometry(np.array([[179.9999, 10], [-179.9999, 10.0002]])) == {
        "type": "MultiLineString",
        "coordinates": [[[179.9999, 10], [180, 10.0001]], [[-180, 10.0001], [-179.9999, 10.0002]]],
    }


def test_the_report_has_counts_and_speeds_and_needs_no_network(surveyed):
    page = (surveyed[0] / "out/report.html").read_text()
    assert "Top speed, km/h" in page and "<td>right to left</td><td>1</td>" in page
    assert "&lt;b&gt;$x^$" in page and "<b>" not in page and "://" not in page
    assert page.count('src="') == page.count('src="data:') > 2


def test_flags_stand_in_for_the_gimbal_and_go_before_the_file(video, tmp_path, no_report):
    flags = (f"--pitch={PITCH}", f"--heading={HEADING}", f"--height={HEIGHT}", f"--fov={FOV}")
    track(video, tmp_path, cues("named", height=55.0).replace("24.00", "50.00"), "--all", *flags)
    assert (errors(table(tmp_path)) < (0.7, 0.4)).all()


def test_height_pitch_and_field_of_view_alone_give_speeds(video, tmp_path, no_report):
    flags = (f"--pitch={PITCH}", f"--height={HEIGHT}", f"--fov={FOV}")
    assert track(video, tmp_path, None, "--all", *flags)["telemetry"] is None
    assert errors(table(tmp_path))[1] < 0.4 and not (tmp_path / "out/tracks.geojson").exists()
    assert {row["latitude"] for row in table(tmp_path)} == {""}


def box_at(time):
    x = STREET.cars[0].x(time)
    seen = pixels(view(time), [world(x + a, EAST + b) for a in (-18, 18) for b in (-8, 8)])
    return f"--box={seen.real.min()},{seen.imag.min()},{np.ptp(seen.real)},{np.ptp(seen.imag)}"


@pytest.mark.parametrize(
    ("text", "note", "places", "speeds"),
    [
        (cues(latitude=0, longitude=0), "has no GPS fix", 0, 8),
        (cues().replace("rel_alt", "other"), "for metres, give --height", 0, 0),
        (cues("named"), "for metres, give --pitch", 0, 0),
        (cues(frames=2)[:-150], "is it cut off?", 4, 4),
        ("", "has no subtitles", 0, 0),
    ],
    ids=["no fix", "no height", "no gimbal", "cut off", "empty"],
)
def test_what_is_missing_gives_a_note_and_pixels(
    video, tmp_path, no_report, text, note, places, speeds
):
    summary, rows = track(video, tmp_path, text, box_at(0), "--end", 0.8), table(tmp_path)
    assert any(note in each for each in summary["notes"])
    assert [row["state"] for row in rows] == ["visible"] * 8
    filled = [sum(bool(row[name]) for row in rows) for name in ("latitude", "speed_m_s")]
    assert filled == pytest.approx([places, speeds], abs=bool(places))


def test_start_and_end_pick_a_part_whose_frames_keep_their_numbers(video, tmp_path, no_report):
    track(video, tmp_path, cues(), box_at(1.5), "--start", 1.5, "--end", 3)
    assert [int(row["frame"]) for row in table(tmp_path)] == list(range(15, 30))
    assert (errors(table(tmp_path)[5:]) < (0.7, 0.6)).all()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--start", "9"), "ends after 3.4 s, before --start 9"),
        (("--start", "2", "--end", "1"), "must come after"),
        (("--gates", "none.geojson"), "none.geojson: cannot be read"),
    ],
)
def test_bad_flags_exit_2_and_write_nothing(video, tmp_path, capsys, flags, cause):
    assert main(["track", str(video), "--all", "-o", str(tmp_path / "out"), *flags]) == 2
    assert cause in capsys.readouterr().err and not (tmp_path / "out").exists()
