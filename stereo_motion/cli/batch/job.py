"""The work of ``stereo-motion batch``: what is left to do, doing it, and the overview."""

import argparse
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from stereo_motion.cli.batch import pools
from stereo_motion.cli.batch.lock import locked
from stereo_motion.cli.batch.worker import Failure, Task
from stereo_motion.cli.failures import BAD_INPUT, FAILED
from stereo_motion.cli.progress import progress, show, tell
from stereo_motion.cli.run_map import MAP_FILES
from stereo_motion.cli.run_writers import FILES, REPORT
from stereo_motion.errors import InputError
from stereo_motion.io.calibration.load import listed_paths
from stereo_motion.io.formats.reads import digest, file_mark, have_changed
from stereo_motion.io.recordings.collection import recordings_in
from stereo_motion.io.results.ledger import LEDGER, PAGE, TABLE, Entry, Ledger
from stereo_motion.io.results.output import SUMMARY, refuse_overwrite
from stereo_motion.io.results.saved_map import places_file
from stereo_motion.io.settings.config import read_config
from stereo_motion.io.settings.stereo_nodes import STEREO_NODE_SETTINGS, STEREO_NODES
from stereo_motion.report.batch import STATES, write_overview
from stereo_motion.stereo import StereoConfig

_NOT_OF_A_RUN = ("inputs", "jobs", "scheduler", "handler")
_NO_EFFECT_ON_RESULTS = (*_NOT_OF_A_RUN, "output", "force", "config", "calibration", "mask")


def run_batch(args: argparse.Namespace) -> None:
    """Raises if any recording failed, once all have been tried."""
    settings = read_config(args.config, STEREO_NODES, StereoConfig, *STEREO_NODE_SETTINGS)
    cameras = settings[1]
    shared = [*(args.calibration or listed_paths(cameras.calibration_files))]
    if mask := args.mask or cameras.mask:
        shared.append(Path(mask).expanduser())
    if args.localize:
        shared.append(places_file(args.localize))
    if missing := [path for path in shared if not path.exists()]:
        raise InputError(f"{missing[0]}: no such file or folder; check the path")
    # What differs from the defaults, so that a release with more settings still knows the digest.
    chosen = [(k, v) for s in settings for k, v in vars(s).items() if v != s.specs()[k].default]
    given = sorted((k, v) for k, v in vars(args).items() if v and k not in _NO_EFFECT_ON_RESULTS)
    flags = digest([chosen, given, *(_state(path, args.output) for path in shared)])
    joined = args.side_by_side or cameras.side_by_side
    found = [each for path in args.inputs for each in recordings_in(path, joined, args.output)]

    _make_folder(args.output, args.force)
    with locked(args.output, wait=False):
        ledger = Ledger(args.output)
        ledger.forget_missing()
        ledger.stale = {e.folder for k, e in ledger.entries.items() if _is_stale(ledger, k, e)}
        work = list(_unfinished(ledger, found, flags, args.force))
        try:
            failures = _run(args, ledger, work, flags) if work else []
        finally:
            states = write_overview(ledger, REPORT)
    counts = {state.capitalize(): str(states[state]) for state in reversed(STATES)}
    files = {"Table": str(args.output / TABLE), "Page": str(args.output / PAGE)}
    show({"Run now": str(len(work)), **counts, **files})
    if failures:
        kind = InputError if all(each.status == BAD_INPUT for each in failures) else OSError
        raise kind(f"{len(failures)} recording(s) failed; {files['Table']} says why")


def _make_folder(path: Path, force: bool) -> None:
    if not (path / LEDGER).exists():
        refuse_overwrite([path / TABLE, path / PAGE], force)
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written: {error.strerror}; choose another place with -o"
        ) from None


def _is_stale(ledger: Ledger, recording: str, entry: Entry) -> bool:
    """A recording that is gone, such as one on a disk that is not mounted, keeps its results."""
    return bool(entry.flags and os.path.exists(recording)) and (
        have_changed(entry.read) or entry.content != digest(_state(Path(recording), ledger.path))
    )


def _unfinished(
    ledger: Ledger, recordings: list[Path], flags: str, force: bool
) -> Iterator[tuple[Entry, str]]:
    """The entries to run, each with the digest of its recording as it is now."""
    for path in {os.path.realpath(path): path for path in recordings}.values():
        entry = ledger.entry_for(path)
        finished = ledger.is_finished(entry) and not force
        if finished and entry.flags != flags:
            raise InputError(
                f"{ledger.path / entry.folder}: was made with other flags, settings or "
                "calibration; pass --force to replace it, leave its recording out, or choose "
                "another place with -o"
            )
        if not finished or entry.folder in ledger.stale:
            entry.input = str(path)
            yield entry, digest(_state(path, ledger.path))


def _run(
    args: argparse.Namespace, ledger: Ledger, work: list[tuple[Entry, str]], flags: str
) -> list[Failure]:
    most = min(args.jobs or (len(work) if args.scheduler else pools.cores()), len(work))
    shared = {name: value for name, value in vars(args).items() if name not in _NOT_OF_A_RUN}
    failures = []
    with pools.cluster_pool(args.scheduler) if args.scheduler else pools.local_pool(most) as submit:
        tasks = []
        for entry, _ in work:
            entry.flags = entry.error = ""
            own = {"input": Path(entry.input), "output": ledger.path / entry.folder, "force": True}
            tasks.append(Task(argparse.Namespace(**shared | own), os.getcwd()))
        # Both before any result is replaced, since a kill would leave them as they are now.
        ledger.save()
        write_overview(ledger, REPORT)
        for task in tasks:
            task.args.output.mkdir(exist_ok=True)
        ended = progress(pools.outcomes(submit, tasks, most), len(tasks), unit="recordings")
        for number, (index, outcome) in enumerate(ended, start=1):
            entry, content = work[index]
            if not (isinstance(outcome, Failure) or ledger.summary(entry).get("complete")):
                outcome = Failure(FAILED, "its results are not seen from here; share the files")
            if isinstance(outcome, Failure):
                failures.append(outcome)
                entry.error = outcome.message
                with suppress(OSError):  # only if it is empty
                    tasks[index].args.output.rmdir()
            else:
                entry.flags, entry.content, entry.read = flags, content, outcome
                entry.written = ledger.sizes(entry, (*FILES, *MAP_FILES, SUMMARY))
                ledger.stale.discard(entry.folder)
            ledger.save()
            tell(f"[{number}/{len(tasks)}] {entry.input}: {_outcome(ledger, entry)}")
    return failures


def _outcome(ledger: Ledger, entry: Entry) -> str:
    if entry.error:
        return f"failed: {entry.error}"
    summary = ledger.summary(entry)
    return "{frames} frames, {lost_frames} lost, {0} note(s)".format(
        len(summary["notes"]), **summary
    )


def _state(path: Path, leave_out: Path) -> list[object]:
    """What tells that a file, or one in a folder, has changed. Links to folders are not entered."""
    files, results = [str(path)], leave_out.resolve()
    for folder, folders, names in os.walk(path):
        folders[:] = sorted(name for name in folders if Path(folder, name).resolve() != results)
        files += (os.path.join(folder, name) for name in sorted(names) if name[0] != ".")
    return [
        (os.path.relpath(file, path), mark)
        for file in files
        if (mark := file_mark(file)) is not None
    ]
