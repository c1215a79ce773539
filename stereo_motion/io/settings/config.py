"""``--config``: the nodes' own parameter file, or plain ``name: value`` lines, as settings."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from stereo_motion.errors import InputError
from stereo_motion.io.formats.text import is_number, parse_number
from stereo_motion.io.formats.yaml_file import read_yaml
from stereo_motion.settings import Settings, refuse_unknown

_PARAMETERS = "ros__parameters"
_EVERY_NODE_HAS = ("use_sim_time", "qos_overrides", "start_type_description_service")
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def read_config(path: Path | None, nodes: Sequence[str], *kinds: type[Settings]) -> list[Any]:
    """One instance of each of `kinds`, from the file's sections for `nodes` and for wildcards.

    Without a path, the defaults. A name that none of the kinds declares is refused.
    """
    document = read_yaml(path) if path else {}
    specs = {name: spec for kind in kinds for name, spec in kind.specs().items()}
    try:
        texts = {
            name: value
            for name, value in _parameters(document, nodes).items()
            if name.split(".")[0] not in _EVERY_NODE_HAS
        }
        refuse_unknown(texts, specs)
        values = {name: _typed(name, text, specs[name].default) for name, text in texts.items()}
        return [
            kind(**{name: values[name] for name in kind.specs() if name in values})
            for kind in kinds
        ]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _sections(tree: dict[str, Any], name: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Each node's name, without its namespace, and its parameters."""
    for key, value in tree.items():
        if key == _PARAMETERS and (isinstance(value, dict) or not value):
            yield name.split("/")[-1], value or {}
        elif isinstance(value, dict):
            yield from _sections(value, key)
        else:
            raise InputError(f"'{key}' stands outside '{_PARAMETERS}'; check its indentation")


def _has_sections(tree: Any) -> bool:
    return isinstance(tree, dict) and (
        _PARAMETERS in tree or any(map(_has_sections, tree.values()))
    )


def _parameters(document: dict[str, Any], nodes: Sequence[str]) -> dict[str, Any]:
    if not _has_sections(document):
        return document
    sections = list(_sections(document))
    ours = [values for name, values in sections if name in nodes or "*" in name]
    if not ours and len(sections) > 1:
        found = ", ".join(name for name, _ in sections)
        raise InputError(f"has sections for {found}, but none for {nodes[0]}; rename the right one")
    # A lone section is taken whatever its name: nodes are often renamed.
    return {name: value for values in ours or [sections[0][1]] for name, value in values.items()}


def _typed(name: str, text: Any, default: Any) -> Any:
    """The value in its default's type where it can be read so; `Settings` refuses the rest."""
    if not isinstance(text, str):
        raise InputError(f"setting '{name}' must be one value, not a list or a mapping")
    if isinstance(default, bool):
        return _TRUTH.get(text.lower(), text)
    if isinstance(default, str) or not is_number(text):
        return text
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text) or (
        isinstance(default, int) and re.fullmatch(r"[1-9]\d{0,2}\.000", text)
    ):
        raise InputError(
            f"setting '{name}': {text!r} may hold decimals or thousands; "
            "write it with no thousands separator, and a decimal point only if it needs one"
        )
    number = parse_number(text)
    return int(number) if isinstance(default, int) and number.is_integer() else number
