"""`Settings` as ROS parameters, with their descriptions, ranges and reasons for refusal."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import yaml
from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.parameter import Parameter

from stereo_motion.errors import InputError
from stereo_motion.settings import Settings, SomeSettings, Spec, refuse_unknown

# Under this prefix our launch files repeat each argument as it was typed; empty if it was not.
_TYPED = "launch_argument."


class Parameters:
    """Declares the settings of `kinds` on a node; `parameters[kind]` holds their present values.

    `changed` is called after each accepted change. Without it they are read-only.
    """

    def __init__(
        self, node: Any, kinds: Iterable[type[Settings]], changed: Callable[[], None] | None
    ) -> None:
        self._node, self._changed = node, changed
        self._values: dict[type[Settings], Any] = {}
        given = _given(node)
        for kind in kinds:
            specs = kind.specs()
            settings = kind(**{name: given[name] for name in specs if name in given})
            self._values[kind] = settings
            for name, spec in specs.items():
                descriptor = _describe(spec, read_only=changed is None)
                node.declare_parameter(name, getattr(settings, name), descriptor, True)
        node.add_on_set_parameters_callback(self._set)

    def __getitem__(self, kind: type[SomeSettings]) -> SomeSettings:
        return self._values[kind]

    def warn_of_unknown(self, others: Iterable[type[Settings]]) -> None:
        """Name each given parameter that neither this node nor the `others` settings have.

        They are not refused: a launch file may hand one wildcard section to many nodes.
        """
        known = [name for kind in (*self._values, *others) for name in kind.specs()]
        for name in _given(self._node):
            if not (self._node.has_parameter(name) or name.startswith(("qos_overrides.", _TYPED))):
                try:
                    refuse_unknown([name], known)
                except InputError as error:
                    self._node.get_logger().warning(f"ignoring {error}")

    def warn_of_overridden(self) -> None:
        """Name each launch argument that lost to a parameter file."""
        given = _given(self._node)
        for name, value in given.items():
            typed = given.get(_TYPED + name)
            if typed and value != (typed if isinstance(value, str) else yaml.safe_load(typed)):
                self._node.get_logger().warning(
                    f"ignoring {name}:={typed}, since the parameter file sets it to {value!r}; "
                    "remove one of the two"
                )

    def widened(self, parameter: Any) -> Any:
        """The parameter, with an integer made a float if the setting is one."""
        present = self._node.get_parameter_or(parameter.name)
        if (present.type_, parameter.type_) == (Parameter.Type.DOUBLE, Parameter.Type.INTEGER):
            return Parameter(parameter.name, value=float(parameter.value))
        return parameter

    def _set(self, parameters: list[Any]) -> Any:
        asked = {each.name: each.value for each in parameters}
        try:
            values = {
                kind: replace(old, **{name: asked[name] for name in kind.specs() if name in asked})
                for kind, old in self._values.items()
            }
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if values != self._values and self._changed:
            self._values = values
            self._changed()
        return SetParametersResult(successful=True)


def declare_fixed(node: Any, name: str, spec: Spec) -> Any:
    """Declare one read-only parameter, and return its checked value."""
    value = spec.checked(name, _given(node).get(name, spec.default))
    if not node.has_parameter(name):
        node.declare_parameter(name, value, _describe(spec, read_only=True), True)
    return value


def _given(node: Any) -> dict[str, Any]:
    """What the command line and parameter files set. rclpy has no public name for it."""
    return {name: each.value for name, each in node._parameter_overrides.items()}


def _describe(spec: Spec, read_only: bool) -> Any:
    descriptor = ParameterDescriptor(read_only=read_only)
    descriptor.description = spec.meaning + (f" [{spec.unit}]" if spec.unit else "")
    if spec.choices:
        descriptor.additional_constraints = "one of " + ", ".join(spec.choices)
    if spec.within and isinstance(spec.default, float):
        low, high = map(float, spec.within)
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    elif spec.within:
        low, high = (int(max(-(2**62), min(end, 2**62))) for end in spec.within)
        descriptor.integer_range = [IntegerRange(from_value=low, to_value=high, step=1)]
    return descriptor
