"""The table and the page of ``stereo-motion batch``."""

from collections import Counter
from pathlib import Path
from typing import Any

from stereo_motion.io.formats.cells import cell_of_text
from stereo_motion.io.results.ledger import PAGE, TABLE, Entry, Ledger
from stereo_motion.report.page import Link, Page

STATES = ("failed", "unfinished", "done")  # worst first

_FIGURES = {
    "frames": "Frames",
    "lost_frames": "Lost",
    "coasting_frames": "Coasting",
    "skipped_frames": "Skipped",
    "distance_m": "Distance, m",
    "objects": "Objects",
}
_COLUMNS = ("recording", "state", *_FIGURES, "warnings", "notes", "error", "report")

Row = dict[str, Any]


def write_overview(ledger: Ledger, report: str) -> Counter[str]:
    """Write both for every recording in the ledger, and return how many are in each state."""
    rows = sorted((_row(ledger, entry, report) for entry in ledger.entries.values()), key=_rank)
    lines = [_COLUMNS, *([_flat(row[name]) for name in _COLUMNS] for row in rows)]
    text = "".join(",".join(map(cell_of_text, line)) + "\n" for line in lines)
    (ledger.path / TABLE).write_text(text, encoding="utf-8", errors="replace")

    states = Counter(row["state"] for row in rows)
    page = Page("Stereo motion: all recordings")
    page.facts({state.capitalize(): str(states[state]) for state in reversed(STATES)})
    page.text("Worst first: by state, then by lost frames, then by warnings and notes.")
    page.table(
        ("Recording", "State", *_FIGURES.values(), "Remarks"),
        (
            (
                Link(row["recording"], Path(row["report"])) if row["report"] else row["recording"],
                *(row[name] for name in ("state", *_FIGURES)),
                _flat([row["error"], *row["warnings"], *row["notes"]]),
            )
            for row in rows
        ),
    )
    page.save(ledger.path / PAGE)
    return states


def _row(ledger: Ledger, entry: Entry, report: str) -> Row:
    state = "done" if ledger.is_done(entry) else "failed" if entry.error else "unfinished"
    summary = ledger.summary(entry)
    if state != "done" and summary.get("complete"):  # of an earlier run, which this one left alone
        summary = {}
    reported = summary and (ledger.path / entry.folder / report).is_file()
    return {
        "recording": entry.input,
        "state": state,
        **{name: summary.get(name, "") for name in _FIGURES},
        **{name: summary.get(name, []) for name in ("warnings", "notes")},
        "error": entry.error,
        "report": f"{entry.folder}/{report}" if reported else "",
    }


def _rank(row: Row) -> tuple[Any, ...]:
    faults = (row["lost_frames"], len(row["warnings"]), len(row["notes"]), row["coasting_frames"])
    return STATES.index(row["state"]), *(-(each or 0) for each in faults), row["recording"]


def _flat(value: Any) -> Any:
    """A list of sentences as one line."""
    texts = value if isinstance(value, list) else [value]
    if not all(isinstance(text, str) for text in texts):
        return value
    return " | ".join(text.replace("\n", " ") for text in texts if text)
