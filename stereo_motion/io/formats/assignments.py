"""Files of ``name=value`` lines, with or without ``[sections]``."""

import re
from pathlib import Path

from stereo_motion.errors import InputError

_SECTION = re.compile(r"\[([\w ]+)\]")
_ASSIGNMENT = re.compile(r"(\w+)\s*=(.*)")


def parse_assignments(path: Path, text: str) -> dict[str, str]:
    """The values in lower case, by "name" or "section.name". Other lines are passed over."""
    values: dict[str, str] = {}
    prefix = ""
    for number, line in enumerate(text.lower().split("\n"), start=1):
        line = line.partition("#")[0].strip()
        if match := _SECTION.match(line):
            prefix = match[1].strip() + "."
        elif match := _ASSIGNMENT.fullmatch(line):
            value = match[2].strip(' \t"')
            if values.setdefault(prefix + match[1], value) != value:
                raise InputError(
                    f"{path}, line {number}: '{match[1]}' is given twice, with different values"
                )
    return values
