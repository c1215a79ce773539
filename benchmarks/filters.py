"""The figures of docs/filters.md:  python benchmarks/filters.py [SECTION ...]"""

import argparse
import time

import numpy as np
from factorisation import shape_error

from stereo_motion import filters
from stereo_motion.simulate import outlines, trajectories
from stereo_motion.simulate.trajectories import rms_distance, rows_of

MODELS = {
    "kalman": filters.Kalman(),
    "cauchy": filters.Cauchy(),
    "constant-scales": filters.ConstantScales(),
    "self-organizing": filters.SelfOrganizing(),
    "adaptive": filters.Adaptive(),
}


def estimate(observed, model, lag=0):
    result = filters.smooth_tracks(*rows_of(observed), model, lag=lag)
    return result.positions.reshape(observed.shape)


def side_step():
    """Median over 31 draws of the RMS distance in px: filtered, lag 25"""
    truth, observed = trajectories.side_step(31)
    for name, model in MODELS.items():
        errors = [np.median(rms_distance(estimate(observed, model, lag), truth)) for lag in (0, 25)]
        print(f"{name:16} {errors[0]:6.2f} {errors[1]:6.2f}")


def sphere():
    """Five draws, filtered: RMS in px, of the raw tracks', of Kalman's, shape error"""
    scenes = [trajectories.sphere(seed) for seed in range(5)]
    rms, shape = {}, {}
    for name, model in {"raw": None, **MODELS}.items():
        tracks = [estimate(seen, model) if model else seen for _, seen in scenes]
        squares = [
            rms_distance(a, truth) ** 2 for a, (truth, _) in zip(tracks, scenes, strict=True)
        ]
        rms[name] = np.sqrt(np.mean(squares))
        points, focal_length = trajectories.sphere_points(), trajectories.SPHERE_FOCAL_LENGTH
        shape[name] = np.mean([shape_error(each / focal_length, points) for each in tracks])
    for name, error in rms.items():
        ratios = f"{error / rms['raw']:6.2f} {error / rms['kalman']:6.2f}"
        print(f"{name:16} {error:6.2f} {ratios} {shape[name]:7.1%}")
    exact = shape_error(scenes[0][0] / focal_length, points)
    print(f"shape error of the true tracks: {exact:.2%}")


def turn():
    """Median system scale over 31 draws: frames 35-49, its peak in 50-54, frames 65-74"""
    _, observed = trajectories.sudden_turn(31)
    for name in ("self-organizing", "adaptive"):
        scale = filters.smooth_tracks(*rows_of(observed), MODELS[name]).system_scale.reshape(
            100, -1
        )
        stages = scale[35:50], scale[50:55].max(0), scale[65:75]
        print(f"{name:16}", *(f"{np.median(stage):6.3f}" for stage in stages))


def speed():
    """CPU time on the sphere's tracks"""
    observed = np.concatenate([trajectories.sphere(seed)[1] for seed in range(17)], axis=1)

    def milliseconds_a_track(model, count):
        tracks, start = filters.TrackFilter(model), time.process_time()
        for positions in observed:
            tracks.update(np.arange(count), positions[:count])
        return 1000 * (time.process_time() - start) / len(observed) / count

    fast = milliseconds_a_track(filters.Adaptive(), 1000)
    print(f"adaptive: {1000 * fast:.1f} ms a frame for 1,000 tracks")
    peers = {"mode": filters.SelfOrganizing(), "mean": filters.SelfOrganizing(bandwidth=0.0)}
    for name, model in peers.items():
        slow = milliseconds_a_track(model, 10)
        print(f"self-organizing ({name}): {slow:.2f} ms a track and step, {slow / fast:.0f} times")


def contours():
    """Ten scenes of 60 frames: mean and worst frame's outline error in px, CPU ms a frame"""
    for name, lobes in (("ellipse", 0.0), ("spline", 0.2)):
        errors, seconds = [], 0.0
        for seed in range(10, 20):
            scene = list(outlines.wandering_outline(seed, lobes=lobes))
            image, outline = scene[0]
            contour = filters.Contour.spline(outline[::17])
            if not lobes:
                contour = filters.Contour.in_box(outlines.box_around(outline), image)
            tracker, start = filters.ContourTracker([contour]), time.process_time()
            found = [tracker.update(image, n / 10)[0] for n, (image, _) in enumerate(scene)]
            seconds += time.process_time() - start
            for result, (_, truth) in zip(found, scene, strict=True):
                errors.append(outlines.outline_error(result.points, truth))
        cost = 1000 * seconds / len(errors)
        print(f"{name:16} {np.mean(errors):6.2f} {max(errors):6.2f} {cost:6.1f}")


def cameras():
    """Ten scenes, a ball of radius 150 mm: mean and worst error in mm"""
    errors = np.zeros((10, 60))
    for seed, row in enumerate(errors, start=10):
        scene = list(outlines.ball_in_three_views(seed))
        tracker = filters.MultiCameraTracker(
            outlines.ring_of_cameras(), scene[0][1], outlines.BALL_RADIUS
        )
        for frame, (images, truth) in enumerate(scene):
            row[frame] = 1000 * np.linalg.norm(tracker.update(images, frame / 10).position - truth)
    for name, part in (("three views", errors[:, 40:]), ("one blocked", errors[:, 20:40])):
        print(f"{name:16} {part.mean():6.1f} {part.max():6.1f}")


if __name__ == "__main__":
    sections = {each.__name__: each for each in (side_step, sphere, turn, speed, contours, cameras)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(sections))
    chosen = parser.parse_args().sections or list(sections)
    if unknown := set(chosen) - set(sections):
        parser.error(f"there is no section {min(unknown)}")
    for section in chosen:
        print(f"\n{section}. {sections[section].__doc__}", flush=True)
        sections[section]()
