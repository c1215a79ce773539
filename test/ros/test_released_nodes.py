"""The nodes have the topics, services and parameters of every release."""

import json
from contextlib import suppress

from releases import RELEASES
from releases.nodes import start_nodes
from releases.surface import broken


def test_no_released_topic_service_or_parameter_is_gone_or_of_another_type(ros):
    promises = [json.loads((release / "nodes.json").read_text()) for release in RELEASES]
    discovered = start_nodes(ros)

    def faults():
        return [line for released in promises for line in broken(released, discovered())]

    with suppress(AssertionError):  # the list below says more than a time-out does
        ros.wait(lambda: not faults())
    assert promises and not faults(), "\n".join(faults())
