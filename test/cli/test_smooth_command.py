"""``stereo-motion smooth``, and track files as people save them."""

import csv

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stereo_motion.cli.main import main
from stereo_motion.errors import InputError
from stereo_motion.filters import smooth_tracks
from stereo_motion.io.results.tracks import TrackWriter, read_tracks
from stereo_motion.simulate.trajectories import rms_distance, rows_of, sudden_turn

PLAIN = "frame,id,x,y\n0,7,1.5,-2.25\n1,7,,\n2,7,1003.5,4\n0,8,5,6\n"
SEMICOLONS = PLAIN.replace(",", ";").replace(".", ",")
FORMS = {
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16 without a mark": PLAIN.encode("utf-16-be"),
    "CRLF": PLAIN.replace("\n", "\r\n").encode(),
    "decimal commas": SEMICOLONS.encode(),
    "tabs": PLAIN.replace(",", "\t").encode(),
    "title": ("Tracks of run 3\n\n" + PLAIN).encode(),
    "empty rows": PLAIN.replace("\n", "\n\n,,,\n").encode(),
    "case and order": b"Y,ID,note,X,Frame\n-2.25,7,a,1.5,0\n,7,,,1\n4,7,,1003.5,2\n6,8,,5,0\n",
    "floats for ids": b"frame,id,x,y\n0.0,7.0,1.5,-2.25\n1e0,07,nan,nan\n2,7e0,1003.5,4\n0,8,5,6\n",
    "all at once": ("Läufe\r\n" + SEMICOLONS.upper().replace("\n", "\r\n")).encode("utf-16"),
}


def smooth(folder, content, *options):
    (folder / "in.csv").write_text(content)
    return main(["smooth", str(folder / "in.csv"), "-o", str(folder / "out.csv"), *options])


def written(folder):
    return list(csv.reader((folder / "out.csv").read_text().splitlines()))


def as_csv(tracks):
    rows = zip(*rows_of(tracks), strict=True)
    return "frame,id,x,y\n" + "".join(f"{f},{i},{x:.3f},{y:.3f}\n" for f, i, (x, y) in rows)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_the_same(tmp_path, form):
    (tmp_path / "in.csv").write_bytes(FORMS[form])
    rows = read_tracks(tmp_path / "in.csv")
    assert rows.frames.tolist() == [0, 1, 2, 0]
    assert rows.names[rows.ids].tolist() == ["7", "7", "7", "8"]
    np.testing.assert_equal(rows.positions, [[1.5, -2.25], [np.nan] * 2, [1003.5, 4], [5, 6]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("frame,id,x\n0,1,2\n", "line 1: has no column 'y'"),
        (PLAIN + "\n1,7,3,3\n", "line 7: id 7 has frame 1 already on line 3"),
        (PLAIN + "3,7,abc,3\n", "line 6: in column 'x'"),
        (PLAIN + "3,7,inf,3\n", "line 6: in column 'x'"),
        (PLAIN + "3,7,1e30,3\n", "line 6: a coordinate lies beyond"),
        (PLAIN + "3.5,7,1,3\n", "line 6: the frame must be a whole number"),
        (PLAIN + ",7,1,3\n", "line 6: the frame must be a whole number"),
        (PLAIN + "3,seven,1,3\n", "line 6: the id must be a whole number"),
        (PLAIN + "3,,1,3\n", "line 6: the id must be given"),
        (PLAIN + "3,7,1,5,3,5\n", "line 6: 6 fields"),
        (PLAIN + '3,7,"1,234",3\n', "line 6: the comma"),
        ("frame,id,x,y\n", "no rows"),
        ("frame,id,x,y\n0,1,2,\n", "no row has both"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, capsys, content, message):
    assert smooth(tmp_path, content) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out.csv").exists()


CELLS = st.sampled_from(["0", "1", "2", "-3", "1.5", "", "nan", "1e9", "1e999", "x", '"', "9" * 30])
ROWS = st.lists(st.lists(CELLS, min_size=4, max_size=4).map(",".join) | st.text(max_size=9))


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(ROWS.map(lambda rows: "\n".join(["frame,id,x,y", *rows]).encode()) | st.binary())
def test_any_file_gives_estimates_or_an_input_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any_tracks.csv"
    path.write_bytes(content)
    try:
        rows = read_tracks(path)
    except InputError as error:
        assert str(path) in str(error)
        return
    estimates = smooth_tracks(rows.frames, rows.ids, rows.positions, lag=2)
    assert np.isfinite(estimates.positions[~np.isnan(rows.positions).any(1)]).all()


def test_names_and_long_ids_survive_writing_and_reading(tmp_path):
    names = np.array(['left, "eye"', "nose", str(2**64 - 1)], object)
    with TrackWriter(tmp_path / "in.csv", ["disparity"]) as writer:
        writer.write(3, names, np.array([[1.25, 2, 9], [np.nan, np.nan, 9], [5, 6, 9]]))
    rows = read_tracks(tmp_path / "in.csv")
    assert rows.names.tolist() == names.tolist()
    np.testing.assert_equal(rows.positions, [[1.25, 2], [np.nan, np.nan], [5, 6]])


@pytest.mark.parametrize(
    "model", ["adaptive", "kalman", "cauchy", "constant-scales", "self-organizing"]
)
def test_each_model_cleans_a_file_row_for_row(tmp_path, model):
    truth, observed = (tracks[:40] for tracks in sudden_turn(2))
    assert smooth(tmp_path, as_csv(observed), "--model", model, "--lag", "5") == 0
    header, *rows = written(tmp_path)
    values = np.array(rows, float)
    assert header == ["frame", "id", "x", "y", "outlier", "system_scale", "observation_scale"]
    assert values[:, :2].T.tolist() == np.array(rows_of(truth)[:2]).tolist()
    cleaned = values[:, 2:4].reshape(truth.shape)
    assert np.all(rms_distance(cleaned, truth) < 0.5 * rms_distance(observed, truth))


def test_fit_prints_settings_that_config_takes(tmp_path, capsys):
    content = as_csv(sudden_turn(2)[1][:40])
    assert smooth(tmp_path, content, "--model", "kalman", "--fit") == 0
    fitted = np.array(written(tmp_path)[1:], float)
    (tmp_path / "fit.yaml").write_text("\n".join(capsys.readouterr().out.splitlines()[:2]))
    options = "--model", "kalman", "--config", str(tmp_path / "fit.yaml"), "--force"
    assert smooth(tmp_path, content, *options) == 0
    assert np.array(written(tmp_path)[1:], float) == pytest.approx(fitted, abs=0.01)
    assert fitted[0, 5] != pytest.approx(0.2**0.5, rel=0.1)


@pytest.mark.parametrize(
    "content", [PLAIN, "frame,id,x,y\n0,$^,1,1\n1,b,,\n"], ids=["tracks", "one point"]
)
def test_the_plot_is_drawn(tmp_path, content):
    assert smooth(tmp_path, content, "--plot", str(tmp_path / "new" / "plot.png")) == 0
    assert cv2.imread(str(tmp_path / "new" / "plot.png")).std() > 10


def test_nothing_is_overwritten_by_accident(tmp_path, capsys):
    (tmp_path / "out.csv").write_text("earlier")
    assert smooth(tmp_path, PLAIN) == 2
    assert smooth(tmp_path, "faulty", "--force") == 2
    assert smooth(tmp_path, PLAIN, "--force", "--plot", str(tmp_path / "plot.txt")) == 2
    assert smooth(tmp_path, PLAIN, "--force", "-o", str(tmp_path / "in.csv")) == 2
    assert written(tmp_path) == [["earlier"]]
    assert (tmp_path / "in.csv").read_text() == PLAIN


@pytest.mark.parametrize(
    ("encoding", "names"), [("cp1251", ["точка", "Ѓ", "Ќ"]), ("cp932", ["特徴点", "あ", "、"])]
)
def test_ids_in_a_code_page_get_a_note_or_are_read_as_told(encoding, names, tmp_path, capsys):
    text = "frame,id,x,y\n" + "".join(f"0,{name},1,2\n" for name in names)
    (tmp_path / "in.csv").write_bytes(text.encode(encoding))
    call = ["smooth", str(tmp_path / "in.csv"), "-o", str(tmp_path / "out.csv"), "--force"]
    assert main(call) == 0
    assert "--encoding" in capsys.readouterr().err
    assert len({row[1] for row in written(tmp_path)[1:]}) == len(names)
    assert main([*call, "--encoding", encoding]) == 0
    assert ([row[1] for row in written(tmp_path)[1:]], capsys.readouterr().err) == (names, "")
    assert main([*call, "--encoding", "utf-8"]) == 2


def test_ids_like_formulas_stay_text_and_read_back(tmp_path):
    cells = {"=1+1": "'=1+1", "@a": "'@a", "-x": "'-x", "+a,b": "'+a,b", "'=a": "''=a"}
    cells |= {name: name for name in ("-5", "'a", "a;=b", "a=b")}
    with TrackWriter(tmp_path / "out.csv") as writer:
        writer.write(0, np.array(list(cells), object), np.ones((len(cells), 2)))
    assert [row[1] for row in written(tmp_path)[1:]] == list(cells.values())
    assert '"a;=b"' in (tmp_path / "out.csv").read_text()
    assert read_tracks(tmp_path / "out.csv").names.tolist() == list(cells)
