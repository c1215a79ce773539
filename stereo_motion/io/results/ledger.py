"""What a batch has done: which folder is whose, and how each recording's last run ended."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

from stereo_motion.errors import InputError
from stereo_motion.io.formats.reads import Reads
from stereo_motion.io.formats.text import MAX_TABLE_BYTES, read_bytes
from stereo_motion.io.results.motion_files import OBJECTS, TRAJECTORY
from stereo_motion.io.results.output import SUMMARY

LEDGER, TABLE, PAGE = ".batch.json", "batch.csv", "index.html"


@dataclass
class Entry:
    """One recording. `flags` and `content` are digests of what its finished run was given.

    `read` also covers what lies outside the recording, and `written` has each result's size.
    """

    input: str
    folder: str
    flags: str = ""
    content: str = ""
    error: str = ""
    read: Reads = field(default_factory=dict)
    written: dict[str, int] = field(default_factory=dict)


class Ledger:
    """The entries of an output folder, by their recordings' real paths."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.entries: dict[str, Entry] = {}
        self.stale: set[str] = set()  # the folders of results whose inputs have changed since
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
        if not (entry.flags and self.summary(entry).get("complete")):
            return False
        if not entry.written:  # earlier releases did not list them
            return len(self.sizes(entry, (TRAJECTORY, OBJECTS))) == 2
        return self.sizes(entry, entry.written) == entry.written

    def is_done(self, entry: Entry) -> bool:
        """Whether it is finished, and its inputs are still those that it was run with."""
        return entry.folder not in self.stale and self.is_finished(entry)

    def sizes(self, entry: Entry, names: Iterable[str]) -> dict[str, int]:
        """The size of each of these results that is there. A bag's folder stands for its files."""
        folder = self.path / entry.folder
        files = (file for name in names for file in (folder / name, *(folder / name).glob("*")))
        return {f.relative_to(folder).as_posix(): f.stat().st_size for f in files if f.is_file()}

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
    texts = (entry.input, entry.flags, entry.content, entry.error, *entry.read.values())
    inside = all(not os.path.isabs(name) and ".." not in name for name in entry.written)
    if not (plain and inside and all(isinstance(text, str) for text in texts)):
        raise ValueError
    return entry


def _names(recording: Path) -> Iterator[str]:
    path = Path(os.path.abspath(recording))
    name = (path.name if os.path.isdir(path) else path.stem)[:100].strip(".") or "recording"
    yield name
    yield f"{path.parent.name[:20]}_{name}"
    yield from (f"{name}_{number}" for number in count(2))
