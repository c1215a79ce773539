"""The public surface of the package that is imported, in a form that two versions can compare.

Each public thing has what it `offers`, which may only grow, and what it `needs` from its
caller, which may only shrink.
"""

import argparse
import dataclasses
import dis
import importlib
import inspect
import os
import pkgutil
import re
import runpy
import sys
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

import numpy as np

import stereo_motion
from stereo_motion.cli.main import build_parser
from stereo_motion.errors import InputError
from stereo_motion.io.results import saved_map
from stereo_motion.simulate import AerialScene, room
from stereo_motion.stereo import StereoMotion

ROOT = Path(stereo_motion.__file__).parents[1]
PROTOCOLS = ("__call__", "__getitem__", "__iter__", "__len__")
# How many values argparse's `nargs` accepts; 2 stands for several.
VALUE_COUNTS = {None: [1], "?": [0, 1], "*": [0, 1, 2], "+": [1, 2]}


def entry(offers=(), needs=()):
    return {"offers": sorted(set(offers)), "needs": sorted(set(needs))}


def broken(released, present):
    """A line for each way in which `present` fails a user of `released`."""
    lines = [f"{name} is gone" for name in released if name not in present]
    for name in released.keys() & present.keys():
        old, new = released[name], present[name]
        lines += [f"{name} lost {each}" for each in old["offers"] if each not in new["offers"]]
        lines += [f"{name} now needs {each}" for each in new["needs"] if each not in old["needs"]]
    return sorted(lines)


def surface():
    """All but the nodes, which need ROS."""
    return dict([*_library(), *_scripts(), *_commands(build_parser()), *_launch_files()])


def _library():
    for package in pkgutil.iter_modules(stereo_motion.__path__, "stereo_motion."):
        if package.ispkg:
            module = importlib.import_module(package.name)
            for name in getattr(module, "__all__", ()):
                yield from describe(f"{package.name}.{name}", getattr(module, name))
    for name in saved_map.__all__:
        yield from describe(f"{saved_map.__name__}.{name}", getattr(saved_map, name))
    yield "stereo_motion.errors.InputError", entry(kind.__name__ for kind in InputError.__mro__)
    # The manual names the fields of these, though no package exports their types.
    scene = dataclasses.replace(room(), size=(160, 100))
    frame = next(iter(scene))
    result = StereoMotion(scene.camera).update(frame.left, frame.right, frame.stamp)
    yield from describe("MotionResult.points", result.points.dtype)
    yield "a frame of Scene", entry(_members(type(frame)))
    yield "a frame of AerialScene", entry(_members(type(next(iter(AerialScene())))))


def describe(name, thing):
    """The entries of a function, a class with its methods, a dtype or a constant."""
    if isinstance(thing, np.dtype):
        yield name, entry(f"{field}: {thing[field]}" for field in thing.names)
    elif not callable(thing):
        yield name, entry([repr(thing)])
    else:
        yield f"{name}()", _arguments(thing)
    if inspect.isclass(thing):
        members = _members(thing)
        yield name, entry(members)
        for member in sorted(members):
            if inspect.isroutine(method := getattr(thing, member, None)):
                yield f"{name}.{member}()", _arguments(method)


def _members(kind):
    """Public methods, properties and fields, and the attributes that the constructor sets."""
    names = set()
    for base in kind.__mro__:
        if base.__module__ != "builtins":
            names |= {*vars(base), *inspect.get_annotations(base)}
            if inspect.isfunction(base.__init__):
                steps = dis.get_instructions(base.__init__)
                names |= {step.argval for step in steps if step.opname == "STORE_ATTR"}
    return {name for name in names if not name.startswith("_") or name in PROTOCOLS}


def _arguments(function):
    offers, needs = [], []
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            offers.append(f"{each.kind.description} arguments")
            continue
        if each.kind != each.KEYWORD_ONLY:
            offers.append(f"{each.name} at {place}")
        if each.kind != each.POSITIONAL_ONLY:
            offers.append(f"{each.name}=")
        if each.default is each.empty:
            needs.append(each.name)
    return entry(offers, needs)


def _scripts():
    """From setup.py, since an environment's metadata may be of another checkout."""
    setuptools, before = mock.Mock(), Path.cwd()
    os.chdir(ROOT)
    try:
        with mock.patch.dict(sys.modules, {"setuptools": setuptools, "Cython.Build": None}):
            runpy.run_path("setup.py")
    finally:
        os.chdir(before)
    lines = setuptools.setup.call_args.kwargs["entry_points"]["console_scripts"]
    scripts = dict(line.replace(" ", "").split("=") for line in lines)
    yield "scripts", entry(name for name in scripts if pkgutil.resolve_name(scripts[name]))


def _commands(parser):
    offers, needs = [], []
    positionals = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from _commands(command)
            continue
        names = action.option_strings or [f"argument {positionals.index(action)}"]
        counts = VALUE_COUNTS.get(action.nargs, [action.nargs])
        for name in names:
            offers += [f"{name} with {count} values" for count in counts]
            offers += [f"{name} {choice}" for choice in action.choices or ()]
            offers += [f"{name} repeated"] * isinstance(action, argparse._AppendAction)
        needs += names[-1:] * action.required
    yield parser.prog, entry(offers, needs)


def _launch_files():
    for path in sorted(ROOT.glob("launch/*.xml")):
        yield f"launch/{path.name}", entry(*_launch_arguments(path))


def _launch_arguments(path):
    """Those that a user can give, to the file or to one that it includes, and those they must."""
    root = ElementTree.parse(path).getroot()
    offers = {each.get("name") for each in root.findall("arg")}
    needs = {each.get("name") for each in root.findall("arg") if "default" not in each.attrib}
    for include in root.iter("include"):
        if ours := re.fullmatch(r"\$\(find-pkg-share stereo_motion\)/(.+)", include.get("file")):
            inner_offers, inner_needs = _launch_arguments(ROOT / ours[1])
            fixed = {each.get("name") for each in include}
            needs |= inner_needs - fixed - offers
            offers |= inner_offers - fixed
    return offers, needs
