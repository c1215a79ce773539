"""The Condensation trackers against rendered truth, and their parts against closed forms."""

import csv

import cv2
import numpy as np
import pytest

from stereo_motion.cli.main import main
from stereo_motion.errors import InputError
from stereo_motion.filters import (
    Contour,
    ContourConfig,
    ContourTracker,
    EdgeImage,
    MultiCameraTracker,
    ParticleFilter,
    RandomWalk,
    Template,
    edge_log_likelihood,
    importance_sample,
    partitioned_update,
)
from stereo_motion.simulate import outlines
from stereo_motion.simulate.outlines import blob, box_around, outline_error

FEW = ContourConfig(particles=120)
BLANK = np.zeros((40, 40), np.uint8)


def follow(paths, config=FEW, edit=lambda image, background: None, detector=lambda centres: ()):
    """Track ellipses along `paths` (frames, targets, 2) over clutter; each frame's outlines."""
    rng = np.random.default_rng(0)
    background = outlines.clutter(rng)
    tracker = ContourTracker([Contour.ellipse(start, (26, 20)) for start in paths[0]], config)
    results = []
    for frame, centres in enumerate(paths):
        image = outlines.draw(background, [blob(c, (26, 20), 0, 0) for c in centres], rng)
        edit(image, background)
        results.append(tracker.update(image, frame / 10, detector(centres)))
    return results


def test_the_edge_likelihood_is_equation_21():
    image = BLANK.copy()
    image[:, 21:] = 200  # an edge at x = 20.5
    points, normals = np.array([[[19.0, 20], [5, 20]]]), np.array([[[1.0, 0], [1, 0]]])
    expected = np.log(1 + np.exp(-(1.5**2) / 2 / 1.2**2) / (np.sqrt(2 * np.pi) * 1.2 * 0.05))
    assert edge_log_likelihood(EdgeImage(image), points, normals) == pytest.approx([expected], 0.01)


def test_a_template_finds_its_patch_and_nothing_outside_the_image():
    texture = np.random.default_rng(0).integers(0, 256, (60, 60), np.uint8)
    points = np.mgrid[20:32, 20:32].reshape(2, -1).T.astype(float)
    shifts = np.array([[0, 0], [7, -3], [3, 3], [500, 0]])
    moved = EdgeImage(np.roll(texture, (-3, 7), (0, 1)))
    scores = Template(EdgeImage(texture), points).log_likelihood(moved, points + shifts[:, None])
    assert scores[1] == pytest.approx(10)
    assert max(scores[[0, 2]]) < 4
    assert scores[3] == 0


def test_a_spline_passes_through_its_points():
    knots = blob((50, 60), (30, 20), 0.4, 0.2)[::20]
    assert Contour.spline(knots).points[::4] == pytest.approx(knots)


def test_partitioned_sampling_finds_a_narrow_posterior_and_its_evidence():
    target, variance = np.array([1.0, -1, 0.5, 0]), 0.05**2

    def stage(axis):
        def likelihood(particles):
            squares = (particles - target)[..., : axis + 1] ** 2
            return -0.5 * (squares / variance + np.log(2 * np.pi * variance)).sum(-1)

        return RandomWalk(np.eye(4)[axis]), likelihood

    cloud = ParticleFilter(np.zeros((20, 1000, 4)))
    evidence = partitioned_update(cloud, [stage(axis) for axis in range(4)])
    assert np.abs(cloud.mean() - target).mean() < 0.02
    assert evidence.mean() == pytest.approx(-0.5 * target @ target - 2 * np.log(2 * np.pi), abs=0.2)


def test_importance_sampling_moves_particles_but_not_the_distribution():
    cloud = ParticleFilter(np.random.default_rng(0).standard_normal((2000, 1)), 1)
    importance_sample(cloud, [[2.0], [30.0]], spread=0.3, share=0.5, reappearance=0)
    assert np.mean(cloud.particles > 20) == pytest.approx(0.25, abs=0.03)
    assert cloud.mean() == pytest.approx([0], abs=0.12)
    assert cloud.covariance()[0] == pytest.approx([1], abs=0.2)


@pytest.mark.parametrize(
    ("lobes", "config"),
    [(0, ContourConfig()), (0, ContourConfig(template_weight=0.0)), (0.2, ContourConfig())],
    ids=["ellipse", "edges only", "spline"],
)
def test_an_outline_is_held_within_two_pixels_in_clutter(lobes, config):
    scene = list(outlines.wandering_outline(seed=2, frames=40, lobes=lobes))
    image, first = scene[0]
    contour = Contour.spline(first[::17]) if lobes else Contour.in_box(box_around(first), image)
    tracker = ContourTracker([contour], config)
    for frame, (image, truth) in enumerate(scene):
        [result] = tracker.update(image, frame / 30)
        assert result.state == "visible"
        assert outline_error(result.points, truth) < 2


def test_two_like_targets_cross_without_collapsing():
    paths = np.array([[(80 + 4 * t, 115), (240 - 4 * t, 125)] for t in range(40)])
    last = follow(paths)[-1]
    assert np.array([outline.centre for outline in last]) == pytest.approx(paths[-1], abs=2)
    assert last[0].velocity == pytest.approx([40, 0], abs=15)


def test_two_contours_never_share_one_outline():
    image = outlines.draw(
        np.full((240, 320), 60), [blob((99, 99), (26, 20), 0, 0)], np.random.default_rng(0)
    )
    tracker = ContourTracker([Contour.ellipse((99, 99), (26, 20))] * 2, FEW)
    for frame in range(4):
        results = tracker.update(image, frame)
    assert sorted(result.state for result in results) == ["occluded", "visible"]


def test_a_target_is_hidden_behind_a_pillar_and_found_again():
    def pillar(image, background):
        image[:, 130:190] = background[:, 130:190]

    paths = np.array([[(40 + 5 * t, 115)] for t in range(42)])
    results = follow(paths, edit=pillar)
    assert results[24][0].state == "occluded"
    assert results[24][0].sigma.min() > 3 * results[5][0].sigma.max()
    assert results[-1][0].centre == pytest.approx(paths[-1, 0], abs=2)


def test_a_target_that_leaves_is_out_of_view_and_then_lost():
    paths = np.array([[(250 + 8 * t, 115)] for t in range(22)])
    states = [frame[0].state for frame in follow(paths, ContourConfig(60, lost_after=1.0))]
    assert [states[2], states[12], states[-1]] == ["visible", "out_of_view", "lost"]


def test_a_detector_recovers_a_jump_and_its_false_alarms_do_no_harm():
    paths = np.array([[(50, 60)]] * 4 + [[(260, 180)]] * 4)
    helped = follow(paths, detector=lambda centres: [centres[0] + 3, (150, 40)])
    assert helped[3][0].centre == pytest.approx([50, 60], abs=1.5)
    assert helped[-1][0].centre == pytest.approx([260, 180], abs=1.5)
    assert follow(paths)[-1][0].state == "occluded"


def test_three_cameras_keep_the_ball_while_one_is_blocked_or_silent():
    scene = list(outlines.ball_in_three_views(seed=1, frames=35, blocked=range(8, 25)))
    tracker = MultiCameraTracker(outlines.ring_of_cameras(), scene[0][1], outlines.BALL_RADIUS)
    seen = []
    for frame, (images, truth) in enumerate(scene):
        result = tracker.update([None, *images[1:]] if frame > 30 else images, frame / 10)
        assert np.linalg.norm(result.position - truth) < 0.03
        seen.append(result.seen_by)
    assert np.mean(seen[8:25], axis=0) == pytest.approx([1, 0, 1], abs=0.2)
    assert seen[-1].tolist() == [False, True, True]


def test_track_runs_the_ellipse_model_on_a_folder(tmp_path):
    scene = list(outlines.wandering_outline(frames=12))
    (tmp_path / "in").mkdir()
    for frame, (image, _) in enumerate(scene):
        cv2.imwrite(str(tmp_path / "in" / f"{frame}.png"), image)
    box = ",".join(map(str, box_around(scene[0][1])))
    arguments = [str(tmp_path / "in"), "--box", box, "-o", str(tmp_path / "out")]
    assert main(["track", *arguments, "--model", "ellipse"]) == 0
    rows = list(csv.DictReader((tmp_path / "out" / "track.csv").read_text().splitlines()))
    assert len(rows) == 12
    assert [float(rows[-1][k]) for k in "xywh"] == pytest.approx(box_around(scene[-1][1]), abs=2)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda: Contour.ellipse((0, 0), (5, 0)), "positive semi-axes"),
        (lambda: Contour.ellipse((np.nan, 0), (5, 5)), "centre"),
        (lambda: Contour.in_box((1, 2, 3), BLANK), "a box"),
        (lambda: Contour.spline([(0, 0), (1, 1), (2, 2), (3, 3)]), "one line"),
        (lambda: EdgeImage(BLANK / 2), "uint8"),
        (lambda: EdgeImage(BLANK[:0]), "shape"),
        (lambda: ContourTracker([]).update(BLANK, np.nan), "stamps must increase"),
        (lambda: ContourTracker([]).update(BLANK, 0, [1, 2, 3]), "detections"),
        (lambda: MultiCameraTracker(np.zeros((2, 3, 4)), (0, 0, 0), 1), "singular"),
        (lambda: MultiCameraTracker([np.eye(3, 4)], (0, 0, 5), 1).update([], 0), "1 cameras"),
    ],
)
def test_misuse_is_named(misuse, message):
    with pytest.raises(InputError, match=message):
        misuse()


def test_blank_images_no_targets_and_a_ball_behind_the_camera_are_survived():
    trackers = [ContourTracker([Contour.ellipse((20, 20), (8, 8))], FEW), ContourTracker([])]
    ball = MultiCameraTracker([np.eye(3, 4)], (0, 0, -5), 1)
    for stamp in (0, 0.1, 0.2, 1e6):
        [outline], none = (tracker.update(BLANK, stamp) for tracker in trackers)
        assert np.isfinite(outline.box).all()
        assert none == []
        assert not ball.update([BLANK], stamp).seen_by.any()
    assert outline.state == "lost"
