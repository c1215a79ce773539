"""The map's accuracy and cost, and the ghosts that the mask keeps out of OctoMap.

DATA is the folder that holds library_loop. The ghosts need `pip install octomap-python`.
"""

import csv
import functools
import importlib
import tempfile
import time
import tracemalloc
from pathlib import Path

import cv2
import numpy as np
import stereo_data

from stereo_motion.geometry import se3
from stereo_motion.io.messages.imu import as_arrays
from stereo_motion.io.recordings.feed import Feed
from stereo_motion.io.recordings.sources import open_stereo
from stereo_motion.io.results.motion_files import TRAJECTORY, read_trajectory, tum_row
from stereo_motion.io.results.saved_map import load_map, save_map
from stereo_motion.mapping import Mapper
from stereo_motion.mapping.map import Map
from stereo_motion.mapping.mapper import Odometry
from stereo_motion.mapping.pose_graph import PoseGraph
from stereo_motion.mapping.reckoning import Reckoning
from stereo_motion.mapping.recognition import sightings
from stereo_motion.stereo import StereoConfig, StereoMotion

# Both at once: a scale, and a turn in rad/m that alone opens the lap by 1% of its length.
DRIFT = 1.01, 0.0014
FALSE_LOOP = 0.3  # m from the truth
VOXEL, REACH, STRIDE = 0.1, 8.0, 8  # m, m, and px between the rays given to OctoMap


def scene(args, name, seed, depth=False, visit=0):
    variant = "depth" * depth + (f"visit{visit}" if visit else "")
    flags = [f"--seed={seed}", *["--depth"] * depth, *[f"--visit={visit}"] * bool(visit)]
    folder = "_".join(filter(None, (name, variant, str(seed))))
    return stereo_data.made(args, folder, "render_robot.py", name, *flags)


def odometry(folder):
    """Each frame's result, its estimator, its right image or depth, and the CPU time it took."""
    recording = open_stereo(folder)
    mount = recording.imu_from_left if recording.imu else None
    motion = StereoMotion(recording.camera, StereoConfig(threads=1), mount)
    imu = Feed(recording.imu() if recording.imu else ())
    for stamp, left, right in recording:
        if samples := imu.for_frame(stamp):
            motion.add_imu(*as_arrays(samples))
        start = time.thread_time()
        yield motion.update(left, right, stamp), motion, right, time.thread_time() - start


def run(folder, mapper, keep=False):
    """The mapper's CPU time over the odometry's, and each frame's odometry and snapshot."""
    own, base, frames = 0.0, 0.0, []
    for result, motion, _, seconds in odometry(folder):
        start = time.thread_time()
        mapper.update(result, motion.snapshot)
        own, base = own + time.thread_time() - start, base + seconds
        if keep:
            kept = Odometry(result.stamp, result.pose, result.twist_covariance)
            frames.append((kept, motion.snapshot()))
    return own / base, frames


def replay(frames, mapper):
    for kept, snapshot in frames:
        mapper.update(kept, lambda snapshot=snapshot: snapshot)
    return mapper


def written(mapper, out, with_map=True):
    out.mkdir()
    (out / TRAJECTORY).write_text("".join(tum_row(*row[:2]) for row in mapper.trajectory()))
    if with_map:
        save_map(out, mapper.map)
    return out


def drifted(frames):
    pose, last = np.eye(4), np.eye(4)
    for kept, snapshot in frames:
        step, last = se3.log(se3.invert(last) @ kept.pose), kept.pose
        step[4] += DRIFT[1] * np.linalg.norm(step[:3])
        step[:3] *= DRIFT[0]
        pose = pose @ se3.exp(step)
        yield kept._replace(pose=pose), snapshot


def false_loops(mapper, truth):
    """A keyframe's frame is the one that has its pose."""
    ours, graph = np.array([pose for _, pose, _ in mapper.trajectory()]), mapper.map.graph
    frames = [np.abs(ours - pose).sum((1, 2)).argmin() for pose in graph.poses]
    loops = graph.edges[graph.edges["loop"]]
    start, end = read_trajectory(truth / TRAJECTORY).poses[frames][loops["ends"].T]
    errors = (se3.invert(start) @ end - loops["motion"])[:, :3, 3]
    return int((np.linalg.norm(errors, axis=1) > FALSE_LOOP).sum())


def store(args, seed, depth, out):
    """One store's figures, its map, and its frames."""
    score, folder = importlib.import_module("score_map").score_map, scene(args, "loop", seed, depth)
    share, frames = run(folder, mapper := Mapper(), keep=True)
    built = written(mapper, out / "map"), folder / "truth"
    drifting = replay(drifted(frames), Mapper())
    row = score(*built) | {"cpu": share, "loops": len(mapper.map.loops)}
    row["false"] = sum(false_loops(each, built[1]) for each in (mapper, drifting))
    row["drifted_m"] = score(written(drifting, out / "drifted"), built[1])["worst_m"]
    visits = []
    for visit in args.visits:
        folder, visitor = scene(args, "loop", seed, depth, visit), Mapper(saved=load_map(built[0]))
        share = run(folder, visitor)[0]
        figures = score(written(visitor, out / str(visit), False), folder / "truth", built)
        visits.append((figures["first_fix_s"] or np.inf, figures["worst_m"] or np.inf, share))
    row |= dict(zip(("first_fix_s", "visit_m", "visit_cpu"), np.max(visits, 0), strict=True))
    return row, load_map(built[0]), frames


def memory_of_laps(frames, truth, laps=10):
    """After each lap. The frames of the first come again, joined at its end by the true motion."""
    true = read_trajectory(truth / TRAJECTORY).poses
    lap = len(true) // 2 + np.linalg.norm(true[len(true) // 2 :, :3, 3], axis=1).argmin()
    onward, period = (
        frames[lap][0].pose @ se3.invert(true[lap]),
        frames[lap][0].stamp - frames[0][0].stamp,
    )
    tracemalloc.start()
    mapper, sizes = Mapper(), []
    for number in range(laps):
        shift = np.linalg.matrix_power(onward, number)
        for (stamp, pose, _), snapshot in frames[:lap]:
            covariance = frames[lap][0].twist_covariance
            replay(
                [(Odometry(stamp + number * period, shift @ pose, covariance), snapshot)], mapper
            )
        sizes.append((tracemalloc.get_traced_memory()[0] / 1e6, len(mapper.map.keyframes)))
    tracemalloc.stop()
    return sizes


def query_ms(maps, views, count):
    """A search with no first guess among the first `count` keyframes: the index alone, and all."""
    keyframes = [keyframe for each in maps for keyframe in each.keyframes][:count]
    poses = np.concatenate([each.graph.poses for each in maps])[:count]
    known, everywhere = Map(keyframes, PoseGraph(poses)), np.ones(count, bool)
    marks = [time.thread_time()]
    for query in (
        lambda view: known.index.votes(view.corners["descriptor"]),
        lambda view: sightings(view, known, Reckoning(np.eye(4)), everywhere),
    ):
        list(map(query, views))
        marks.append(time.thread_time())
    return 1000 * np.diff(marks) / len(views)


def ghosts(folder):
    """OctoMap's occupied cells where people were, and elsewhere; without the mask, and with it."""
    octomap = importlib.import_module("octomap")
    trees, poses = [octomap.OcTree(VOXEL) for _ in range(2)], {}
    for result, motion, depth, _ in odometry(folder):
        poses[round(result.stamp, 3)], snapshot = result.pose, motion.snapshot()
        if snapshot:
            v, u = np.indices(snapshot.depth.shape)[:, ::STRIDE, ::STRIDE]
            rays = np.dstack([u, v, np.ones_like(u)]) @ np.linalg.inv(snapshot.lens.matrix).T
            for tree, metres in zip(trees, (depth.values / 5000, snapshot.depth), strict=True):
                points = se3.apply(result.pose, (rays * metres[v, u, None])[metres[v, u] > 0])
                tree.insertPointCloud(points, result.pose[:3, 3].copy(), REACH)
    with open(folder / "truth/objects.csv") as file:
        columns = functools.partial(importlib.import_module("score").columns, names="x y z")
        people = [
            se3.apply(poses[round(float(r["stamp"]), 3)], columns(r)) for r in csv.DictReader(file)
        ]
    up, counts = np.loadtxt(folder / "truth/up.txt"), []
    for tree in trees:
        cells = tree.extractPointCloud()[0]
        in_someone = np.zeros(len(cells), bool)
        for middle in people:
            above = (cells - middle) @ up
            aside = np.linalg.norm(cells - middle - above[:, None] * up, axis=1)
            in_someone |= (aside < 0.6) & (above > -0.6) & (above < 1.0)  # and clear of the floor
        counts.append((int(in_someone.sum()), int((~in_someone).sum())))
    return counts


def main():
    parser = stereo_data.parser(__doc__)
    parser.add_argument("--seeds", type=int, nargs="*", default=[0, 1, 2])
    parser.add_argument("--depth-seeds", type=int, nargs="*", default=[0, 1, 2])
    parser.add_argument("--visits", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--crowd-seeds", type=int, nargs="*", default=[0, 1])
    args, rows, maps = parser.parse_args(), {}, []
    score = stereo_data.scorer(args)
    cv2.setNumThreads(1)
    stores = [*((seed, False) for seed in args.seeds), *((seed, True) for seed in args.depth_seeds)]
    with tempfile.TemporaryDirectory() as name:
        share = run(library := args.data / "library_loop", mapper := Mapper())[0]
        error = score.score_stereo(written(mapper, Path(name, "library")), library / "truth")
        print(f"library_loop: {error['end_error_m']:.3f} m at the return, CPU {share:.2f}")
        for seed, depth in stores:
            (out := Path(name, label := f"loop {seed}" + " --depth" * depth)).mkdir()
            rows[label], known, frames = store(args, seed, depth, out)
            if not maps:
                laps = memory_of_laps(frames, scene(args, "loop", seed, depth) / "truth")
                print(
                    "MB and keyframes after one lap and after ten:", laps[0], laps[-1], flush=True
                )
            if others := [each for other, each in maps if other != seed]:
                stranger = replay(frames, Mapper(saved=others[-1]))
                rows[label]["in_another"] = len(list(stranger.trajectory()))
            maps.append((seed, known))
    grid = "occupied_precision", "occupied_recall", "free_wrong"
    metres = dict.fromkeys(("worst_m", "drifted_m", *grid, "visit_m"), ".3f")
    others = dict.fromkeys(
        ("first_fix_s", "loops", "false", "in_another", "cpu", "visit_cpu"), ".3g"
    )
    stereo_data.print_table(rows, metres | others)
    if maps := [each for _, each in maps]:
        total = sum(len(each.keyframes) for each in maps)
        views = [keyframe.view for keyframe in maps[0].keyframes[: total // 10]]
        for count in (total // 10, total // 10 * 10):
            print(f"ms a query among {count} places, index and all:", query_ms(maps, views, count))
    for seed in args.crowd_seeds:
        print(f"crowd {seed}: ghost and other cells", *ghosts(scene(args, "crowd", seed, True)))


if __name__ == "__main__":
    main()
