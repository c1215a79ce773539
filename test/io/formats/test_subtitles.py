"""DJI's subtitle files: each field's meaning, and what is said where it is in doubt."""

import numpy as np
import pytest
from support.public_data import DATA
from support.survey_samples import FORMS, subtitles

from stereo_motion.errors import InputError
from stereo_motion.io.formats.subtitles import read_subtitles


@pytest.fixture
def read(tmp_path):
    def written(text):
        (tmp_path / "flight.srt").write_text(text)
        return read_subtitles(tmp_path / "flight.srt")

    return written


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_times_places_and_heights(read, form):
    cues = read(subtitles(FORMS[form], [{}, {"latitude": -33.5, "height": 71.0}], rate=2))
    assert (cues.starts.tolist(), cues.ends.tolist()) == ([0, 0.5], [0.5, 1])
    assert cues.places.tolist() == [[-33.25, 18.5], [-33.5, 18.5]]
    assert cues.heights.tolist() == [70.5, 71]
    angles = [-60, 0, 110] if form in ("gimbal", "phantom") else [np.nan] * 3
    assert cues.angles[0] == pytest.approx(angles, nan_ok=True)
    assert (cues.focals[0] == 24) == (form in ("named", "gimbal", "altitude"))
    assert bool(cues.notes) == (form not in ("named", "gimbal"))


@pytest.mark.parametrize(("form", "first"), [("mavic", "longitude"), ("matrice", "latitude")])
def test_the_order_of_an_unnamed_pair_is_told_unless_the_numbers_settle_it(read, form, first):
    (note,) = read(subtitles(FORMS[form])).notes
    assert f"the {first} is taken to come first" in note and "latitude -33.25" in note
    for fix in ({"latitude": 35.5, "longitude": 139.5}, {"latitude": 139.5, "longitude": 35.5}):
        cues = read(subtitles(FORMS[form], [fix]))
        assert cues.places.tolist() == [[35.5, 139.5]] and not cues.notes


def test_an_altitude_beyond_a_drones_ceiling_is_no_height(read):
    cues = read(subtitles(FORMS["altitude"], [{"height": 1650.0}]))
    assert np.isnan(cues.heights).all() and "taken to be above sea level" in cues.notes[0]


def test_zeros_are_no_fix(read):
    cues = read(subtitles(FORMS["named"], [{"latitude": 0, "longitude": 0}, {"latitude": 0}]))
    assert np.isnan(cues.places[0]).all() and cues.places[1].tolist() == [0, 18.5]


def test_a_number_that_is_cut_off_with_the_file_is_not_believed(read):
    text = subtitles(FORMS["named"])
    cues = read(text[: text.rindex("70.5") + 1])
    assert cues.heights == pytest.approx([70.5, 70.5, np.nan], nan_ok=True)
    assert cues.notes == ["is cut off in its last cue"]


def test_a_file_without_cues_is_named(read):
    with pytest.raises(InputError, match=r"flight\.srt: has no subtitles"):
        read("Once upon a time\n")


@pytest.mark.skipif(not (DATA / "telemetry").exists(), reason="needs ../shared/data")
@pytest.mark.parametrize(
    ("model", "fixed", "height", "pitch"),
    [
        ("air2s", True, 117, np.nan),
        ("avata360", True, 5.4, 0),
        ("matrice_300", True, 0.3, np.nan),
        ("mavic3", True, -2.4, np.nan),
        ("mavic_2pro_new", True, np.nan, np.nan),
        ("mavic_air", False, np.nan, np.nan),
        ("mavic_mini", True, 200.7, np.nan),
        ("mavic_pro", True, 1.9, np.nan),
        ("neo2_nogps", False, 0.4, np.nan),
        ("p4_rtk", True, 85.8, -24.4),
    ],
)
def test_real_files(model, fixed, height, pitch):
    cues = read_subtitles(DATA / f"telemetry/{model}.srt")
    first = [*cues.places[0], cues.heights[0], cues.angles[0, 0]]
    place = [24.5, 11.5] if fixed else [np.nan] * 2
    assert first == pytest.approx([*place, height, pitch], nan_ok=True)
    assert not any("cut off" in note for note in cues.notes)
