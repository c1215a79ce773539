"""What a batch has done: which folder is whose, and how each recording's last run ended."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from itertools import count
from pathlib import Path
from typing import Any

from stereo_motion.errors import InputError
from stereo_motion.io.formats.text import MAX_TABLE_BYTES, read_bytes
from stereo_motion.io.results.output import SUMMARY

LEDGER, TABLE, PAGE = ".batch.json", "batch.csv", "index.html"


@dataclass
class Entry:
    """One recording. `flags` and `content` are digests of what its finished run was given."""

    input: str
    folder: str
    flags: str = ""
    content: str = ""
    error: str = ""


class Ledger:
    """The entries of an output folder, by their recordings' real paths."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.entries: dict[str, Entry] = {}
        if (path / LEDGER).exists():
            try:
                saved = json.loads(read_bytes(path / LEDGER, MAX_TABLE_BYTES))["recordings"]
                self.entries = {key: _entry(fields) for key, fields in saved.items()}
            except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
                raise InputError(
                    f"{path / LEDGER}: is damaged, so it is not known which results are whose; "
                    "choose another place with -o"
                ) from None

    def entry_for(self, recording: Path) -> Entry:
        """Its entry. A new one gets a folder that nothing has yet, and keeps it."""
        key = os.path.realpath(recording)
        if key not in self.entries:
            taken = {LEDGER, TABLE, PAGE, *(e.folder.lower() for e in self.entries.values())}
            names = (name for name in _names(recording) if name.lower() not in taken)
            free = next(name for name in names if not os.path.lexists(self.path / name))
            self.entries[key] = Entry(str(recording), free)
        return self.entries[key]

    def summary(self, entry: Entry) -> dict[str, Any]:
        """What the entry's summary.json holds; nothing if there is none to read."""
        with suppress(ValueError):
            found = json.loads(read_bytes(self.path / entry.folder / SUMMARY, MAX_TABLE_BYTES))
            return found if isinstance(found, dict) else {}
        return {}

    def is_finished(self, entry: Entry) -> bool:
        """Whether its last run reached the end, and the results are still there."""
        return bool(entry.flags and self.summary(entry).get("complete"))

    def forget_missing(self) -> None:
        """Drop what is gone and left no result, so that a mistyped name is not listed for ever."""
        for key, entry in list(self.entries.items()):
            if not (os.path.lexists(key) or self.summary(entry)):
                del self.entries[key]

    def save(self) -> None:
        """Write it whole, or not at all."""
        recordings = {key: asdict(entry) for key, entry in self.entries.items()}
        draft = self.path / f"{LEDGER}.new"
        draft.write_text(json.dumps({"format": 1, "recordings": recordings}, indent=1) + "\n")
        draft.replace(self.path / LEDGER)


def _entry(fields: dict[str, Any]) -> Entry:
    entry = Entry(**fields)
    plain = entry.folder not in ("", "..") and Path(entry.folder).name == entry.folder
    if not plain or not all(isinstance(value, str) for value in fields.values()):
        raise ValueError
    return entry


def _names(recording: Path) -> Iterator[str]:
    path = Path(os.path.abspath(recording))
    name = (path.name if os.path.isdir(path) else path.stem)[:100].strip(".") or "recording"
    yield name
    yield f"{path.parent.name[:20]}_{name}"
    yield from (f"{name}_{number}" for number in count(2))
