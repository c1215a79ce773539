"""The pose graph against GTSAM, which orders a six-vector with its rotation first."""

import numpy as np
import pytest

from stereo_motion.geometry import se3
from stereo_motion.mapping.pose_graph import Link, PoseGraph, Routes

SWAP = np.ix_(*[[3, 4, 5, 0, 1, 2]] * 2)


@pytest.fixture
def gtsam():
    return pytest.importorskip("gtsam", reason="it has no wheel for Humble's NumPy")


def helix(seed, loops, count=60):
    rng, graph = np.random.default_rng(seed), PoseGraph()
    truth = se3.exp(np.arange(count)[:, None] * np.array([0.5, 0, 0.02, 0, 0.01, 0.25]))
    for pose in truth:
        graph.add(pose)
    for start, end in [*zip(range(count), range(1, count), strict=False), *loops]:
        root = np.repeat([0.02, 0.008], 3)[:, None] * (np.eye(6) + 0.3 * rng.normal(size=(6, 6)))
        motion = se3.invert(truth[start]) @ truth[end] @ se3.exp(root @ rng.normal(size=6))
        graph.join(start, end, Link(motion, root @ root.T))
    return graph


def as_factors(gtsam, graph, held):
    factors, values = gtsam.NonlinearFactorGraph(), gtsam.Values()
    for number, pose in enumerate(graph.poses):
        values.insert(number, gtsam.Pose3(pose))
    firm = gtsam.noiseModel.Isotropic.Sigma(6, 1e-7)
    factors.add(gtsam.PriorFactorPose3(held, values.atPose3(held), firm))
    for ends, motion, covariance, _ in graph.edges:
        noise = gtsam.noiseModel.Gaussian.Covariance(covariance[SWAP])
        factors.add(gtsam.BetweenFactorPose3(*ends.tolist(), gtsam.Pose3(motion), noise))
    return factors, values


@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_is_gtsams(gtsam, seed):
    graph = helix(seed, [(25, 0), (26, 1), (26, 1), (3, 53), (59, 34)])
    before, options = graph.poses.copy(), gtsam.GaussNewtonParams()
    options.setRelativeErrorTol(1e-12)
    best = gtsam.GaussNewtonOptimizer(*as_factors(gtsam, graph, 0), options).optimize()
    graph.optimise()
    assert np.abs(graph.poses - before).max() > 0.1
    expected = [best.atPose3(number).matrix() for number in range(len(before))]
    np.testing.assert_allclose(graph.poses, expected, atol=1e-3)


def test_the_covariance_along_a_chain_is_gtsams_marginal(gtsam):
    graph = helix(0, [])
    for start, origin in ((5, 40), (40, 5)):
        link, edges = Routes(graph, origin).link(start)
        marginal = gtsam.Marginals(*as_factors(gtsam, graph, start)).marginalCovariance(origin)
        assert edges == 35
        np.testing.assert_allclose(link.covariance, marginal[SWAP], atol=1e-6)
    steps = [Link(edge["motion"], edge["covariance"]) for edge in graph.edges[:2]]
    back = steps[0].then(steps[1]).inverse()
    marginal = gtsam.Marginals(*as_factors(gtsam, graph, 2)).marginalCovariance(0)
    np.testing.assert_allclose(back.covariance, marginal[SWAP], atol=1e-8)


def test_a_route_takes_the_loop_and_none_leads_to_another_piece():
    graph = helix(0, [(50, 0)])
    apart = graph.add(np.eye(4))
    assert Routes(graph, 52).link(1)[1] == 4 and Routes(graph, 52).link(apart) is None
    first = graph.poses[0].copy()
    graph.join(apart, 7, Link(se3.exp(np.arange(6.0)), np.eye(6)))
    np.testing.assert_allclose(
        graph.poses[apart] @ se3.exp(np.arange(6.0)), graph.poses[7], atol=1e-9
    )
    assert not graph.pieces.any() and (graph.poses[0] == first).all()


def test_poses_stay_rigid_however_many_hang_on_each_other():
    graph, step = PoseGraph(), Link(se3.exp(np.linspace(0.1, 0.6, 6)), np.eye(6))
    graph.add(np.eye(4))
    for number in range(200):
        graph.join(number, graph.add(graph.poses[-1]), step)
    np.testing.assert_allclose(graph.poses[-1], np.linalg.matrix_power(step.motion, 200), atol=1e-8)
