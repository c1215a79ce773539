"""What `ros2 launch` would start from one of the package's XML files.

ROS's `launch` has no wheel. This reads as much of the format as the Gazebo files use, and
fails on the rest.
"""

import re
import shlex
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

import yaml
from installation import ROOT

_INNERMOST = re.compile(r"\$\(([^()]*)\)")


@dataclass
class PlannedNode:
    package: str
    program: str
    name: str | None
    arguments: list[str]
    remaps: dict[str, str]
    parameters: list[dict | Path]  # values and files; the later ones win


@dataclass
class Plan:
    gz_args: list[str] = field(default_factory=list)
    nodes: list[PlannedNode] = field(default_factory=list)


def read_launch_file(name, arguments):
    """The `Plan` of launch/NAME, given these arguments on the command line."""
    plan = Plan()
    _Scope(plan, dict(arguments), {}).include(ROOT / "launch" / name)
    return plan


class _Scope:
    """An include shares its parent's variables; a group works on copies."""

    def __init__(self, plan, variables, parameters):
        self._plan, self._variables, self._parameters = plan, variables, parameters

    def include(self, path):
        if path.name == "gz_sim.launch.py":
            self._plan.gz_args = shlex.split(self._variables["gz_args"])
        else:
            self.visit(ElementTree.parse(path).getroot())

    def visit(self, parent):
        for element in filter(self._holds, parent):
            name = element.get("name")
            match element.tag:
                case "arg":
                    if name not in self._variables:
                        self._variables[name] = self._text(element, "default")
                case "let":
                    self._variables[name] = self._text(element, "value")
                case "set_parameter":
                    self._parameters |= self._values(element)
                case "group":
                    _Scope(self._plan, dict(self._variables), dict(self._parameters)).visit(element)
                case "include":
                    for argument in element:
                        self._variables[argument.get("name")] = self._text(argument, "value")
                    self.include(Path(self._text(element, "file")))
                case "node":
                    self._plan.nodes.append(self._node(element))
                case other:
                    raise NotImplementedError(f"<{other}> in a launch file")

    def _node(self, element):
        remaps = {self._text(e, "from"): self._text(e, "to") for e in element.findall("remap")}
        parameters = [
            Path(self._text(each, "from")) if each.get("from") else self._values(each)
            for each in element.findall("param")
        ]
        return PlannedNode(
            *(element.get(key) for key in ("pkg", "exec", "name")),
            shlex.split(self._text(element, "args")) if element.get("args") else [],
            remaps,
            [dict(self._parameters), *parameters],
        )

    def _values(self, element, prefix=""):
        name = prefix + element.get("name")
        if len(element):
            return {k: v for each in element for k, v in self._values(each, f"{name}.").items()}
        text = self._text(element, "value")
        types = {None: yaml.safe_load, "str": str, "float": float, "int": int}
        return {name: types[element.get("type")](text)}

    def _holds(self, element):
        truth = {"true": True, "1": True, "false": False, "0": False}
        return all(
            truth[self._text(element, key).lower()] is wanted
            for key, wanted in (("if", True), ("unless", False))
            if key in element.attrib
        )

    def _text(self, element, attribute):
        text, count = element.attrib[attribute], 1
        while count:
            text, count = _INNERMOST.subn(self._substitute, text)
        return text

    def _substitute(self, found):
        # An inner substitution that gave nothing still counts as a word.
        match [word.strip("'") for word in found[1].split(" ")]:
            case ["var", name]:
                return self._variables[name]
            case ["var", name, *default]:
                return self._variables.get(name, " ".join(default))
            case ["find-pkg-share", "stereo_motion"]:
                return str(ROOT)
            case ["find-pkg-share" | "find-pkg-prefix", package]:
                return package
        raise NotImplementedError(f"{found[0]} in a launch file")
