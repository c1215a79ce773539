"""The topics, services and parameters of running nodes, as entries like those of `surface`."""

from rcl_interfaces.srv import DescribeParameters, ListParameters
from rclpy.parameter import Parameter

from releases.surface import entry
from stereo_motion.cli.main import main

NODES = (
    "map_node",
    "stereo_motion_node",
    "feature_node",
    "motion_node",
    "player_node",
    "vehicle_tracker_node",
)
# What rclpy gives every node differs between distributions.
FROM_RCLPY = ("rcl_interfaces/", "type_description_interfaces/", "start_type_description_service")


def start_nodes(ros):
    """Start every node, and return a function that gives their surface as discovered so far."""
    bag = str(ros.folder / "bag")
    assert main(["simulate", "room", "--frames", "1", "-o", bag]) == 0
    runs = {name: (name, {}) for name in NODES} | {
        "player_node": ("player_node", {"input": bag}),
        "mono_player": ("player_node", {"input": bag, "mono": True, "topic": "/left/image_rect"}),
    }
    # In namespaces of their own they do not feed each other, and global names stand out.
    for label, (name, parameters) in runs.items():
        ros.start(name, parameters, below=f"/{label}")
    declared = {label: _parameters(ros, f"{label}/{name}") for label, (name, _) in runs.items()}
    ros.wait(
        lambda: all(
            (name, f"{ros.namespace}/{label}") in ros.node.get_node_names_and_namespaces()
            for label, (name, _) in runs.items()
        ),
        "the nodes' names",
    )

    def surface_of(label):
        namespace = f"{ros.namespace}/{label}"
        facts = [*declared[label], *_connections(ros.node, runs[label][0], namespace)]
        return entry(
            fact.replace(f"{namespace}/", "").replace(ros.namespace, "")
            for fact in facts
            if not any(word in fact for word in FROM_RCLPY)
        )

    return lambda: {label: surface_of(label) for label in runs}


def _parameters(ros, node):
    names = ros.call(ListParameters, f"{node}/list_parameters").result.names
    request = DescribeParameters.Request(names=names)
    described = ros.call(DescribeParameters, f"{node}/describe_parameters", request).descriptors
    return [f"parameter {each.name}: {Parameter.Type(each.type).name}" for each in described]


def _connections(observer, name, namespace):
    for role in ("publisher", "subscriber", "service"):
        look_up = getattr(observer, f"get_{role}_names_and_types_by_node")
        for topic, kinds in look_up(name, namespace):
            yield from (f"{role} {topic}: {kind}" for kind in kinds)
