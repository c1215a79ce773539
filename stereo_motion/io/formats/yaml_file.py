"""YAML as plain data: mappings with lower-case keys, lists and text.

The tree is built from the parser's events, so no tag is ever acted on, and the limits hold
before anything large is made.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from stereo_motion.errors import InputError
from stereo_motion.io.formats.text import is_number, read_text

MAX_DEPTH = 32
MAX_VALUES = 20_000
_LONGEST_VALUE = 32  # characters; a longer text counts as several, or aliases would multiply it

# A first line with no key is a title, unless it looks like a setting that lacks its colon.
_TITLE = re.compile(r"(?!\s*\w+\s+([-+.,\de]+|true|false)\s*$)[^:=\[{]*", re.IGNORECASE)
_NO_BLANK_AFTER_COLON = re.compile(r"^ *[A-Za-z][\w.]*:(?=[-+.\d\[!\"])", re.MULTILINE)


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a YAML or JSON file; OpenCV's dialect too. An empty file gives {}."""
    return parse_yaml(path, read_text(path))


def parse_yaml(path: Path, text: str) -> dict[str, Any]:
    """`read_yaml` of a file's text."""
    try:
        documents = _Builder(yaml.parse(_plain_yaml(text), yaml.BaseLoader)).documents()
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = "; indent with spaces, not tabs" if "\n\t" in text else ""
        raise InputError(f"{path}{line}: not valid YAML: {error.problem}{hint}") from None
    except (yaml.YAMLError, OverflowError, ValueError) as error:
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None
    documents = [document for document in documents if document]
    if len(documents) > 1:
        raise InputError(f"{path}: holds {len(documents)} YAML documents; keep one to a file")
    if documents and not isinstance(documents[0], dict):
        raise InputError(f"{path}: must hold 'name: value' lines")
    return documents[0] if documents else {}


def _plain_yaml(text: str) -> str:
    """Undo what OpenCV, editors and locales do to YAML, keeping the line numbers."""
    lines = ["" if line.startswith("%") else line.expandtabs(4) for line in text.split("\n")]
    first_key = next((i for i, line in enumerate(lines) if not _is_title(line)), 0)
    text = "\n" * first_key + "\n".join(lines[first_key:])
    text = _NO_BLANK_AFTER_COLON.sub(r"\g<0> ", text)
    return re.sub(r"\[[-+\d\s.,;eE]*\]", _with_decimal_points, text)


def _is_title(line: str) -> bool:
    return line.lstrip().startswith("#") or _TITLE.fullmatch(line) is not None


def _with_decimal_points(match: re.Match[str]) -> str:
    numbers = match.group()
    if ";" in numbers and all(map(is_number, numbers[1:-1].split(";"))):
        numbers = numbers.replace(",", ".")
    return numbers.replace(";", ",")


class _Builder:
    def __init__(self, events: Iterator[yaml.Event]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def documents(self) -> list[Any]:
        return [self._value(e, 1) for e in self._events if isinstance(e, yaml.NodeEvent)]

    def _value(self, event: Any, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise _fault(event, f"nested deeper than the limit of {MAX_DEPTH} levels")
        before = self._count
        self._count += 1
        value: Any
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _fault(event, f"nothing is named &{event.anchor}")
            value, size = self._anchors[event.anchor]
            self._count += size
        elif isinstance(event, yaml.ScalarEvent):
            value = event.value.strip()
            self._count += len(value) // _LONGEST_VALUE
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._members()]
        else:
            value = self._mapping(depth)
        if self._count > MAX_VALUES:
            raise _fault(event, f"more values than the limit of {MAX_VALUES:,}")
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _members(self) -> Iterator[yaml.Event]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self._members():
            key, value = self._value(event, depth + 1), self._value(next(self._events), depth + 1)
            if not isinstance(key, str):
                raise _fault(event, "a name must be plain text")
            if mapping.setdefault(key.lower(), value) != value:
                raise _fault(event, f"'{key}' is given twice, with different values")
        merged = mapping.pop("<<", {})
        return {**merged, **mapping} if isinstance(merged, dict) else {"<<": merged, **mapping}


def _fault(event: Any, problem: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=event.start_mark)
