"""The shipped worlds in the real Gazebo. Only `make test-gazebo` collects this folder."""

import pytest


@pytest.fixture
def gazebo(ros):
    """A `Simulation`, yet to be launched."""
    from simulation import Simulation

    with Simulation(ros) as simulation:
        yield simulation
