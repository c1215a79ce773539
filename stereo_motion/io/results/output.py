"""The output folder: nothing overwritten by accident, and readable however the run ends."""

import json
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from types import TracebackType
from typing import Any

from stereo_motion import __version__
from stereo_motion.errors import InputError
from stereo_motion.io.formats.listing import files_in
from stereo_motion.io.recordings.folders import has_camera_folders
from stereo_motion.io.recordings.video import VIDEO_SUFFIXES
from stereo_motion.settings import Settings

SUMMARY = "summary.json"
TRUTH_FOLDER = "truth"  # inside a simulated bag
# The first summary is padded to this size, so that the last one fits on a disk that has filled up.
_SUMMARY_RESERVE = 32 * 1024


def refuse_overwrite(paths: Iterable[Path], force: bool, inputs: Iterable[Path] = ()) -> None:
    """Raise if one of `paths` exists and `force` is not set, or if it is or holds an input."""
    inputs = [source.resolve() for source in inputs]
    for path in paths:
        if any(source.is_relative_to(path.resolve()) for source in inputs):
            raise InputError(f"{path}: is an input of this run; choose another place with -o")
        if path.exists() and not force:
            raise InputError(
                f"{path}: exists already; choose another place with -o, or pass --force "
                "to replace it"
            )


def remove(path: Path) -> None:
    """Delete an earlier result: a file, or a bag's folder that holds only what we write."""
    if not path.is_dir() or path.is_symlink():
        path.unlink(missing_ok=True)
        return
    stored = [name for name in (f"{path.name}.mcap", f"{path.name}.db3") if (path / name).exists()]
    ours = (*stored, "metadata.yaml", TRUTH_FOLDER) if stored else ()
    for entry in path.iterdir():
        if entry.name not in ours:
            raise InputError(
                f"{path}: holds {entry.name}, which is no part of a result, so it is not "
                "replaced; choose another place with -o"
            )
    shutil.rmtree(path)


class RowFile:
    """A text file that always ends with a whole row."""

    def __init__(self, path: Path) -> None:
        self._file = open(path, "wb", buffering=0)  # noqa: SIM115

    def write(self, rows: str) -> None:
        """Append whole lines at once; if that fails, none of them stays."""
        start, data = self._file.tell(), rows.encode()
        try:
            while data:
                data = data[self._file.write(data) :]
        except BaseException as error:
            self._file.truncate(start)
            if isinstance(error, OSError):
                error.filename = self._file.name
            raise

    def close(self) -> None:
        self._file.close()


class ResultFolder:
    """A context that owns the files `names` and summary.json in a folder.

    Making one only checks; earlier results go on entry. summary.json says ``"complete": false``
    from then until the context is left without an error, and holds whatever is in `summary`.
    """

    def __init__(
        self,
        path: Path,
        names: Sequence[str],
        force: bool,
        settings: Settings,
        inputs: Sequence[Path] = (),
    ) -> None:
        if path.exists() and not path.is_dir():
            raise InputError(f"{path}: is a file; -o takes a folder")
        self.path = path
        self._owned = [path / name for name in (*names, SUMMARY)]
        # An input folder may stand for the video in it, whose name may be that of a result.
        footage = [
            video
            for folder in inputs
            if folder.is_dir() and not has_camera_folders(folder)
            for video in files_in(folder, VIDEO_SUFFIXES)
        ]
        refuse_overwrite(self._owned, force, [*inputs, *footage])
        self.settings = asdict(settings)
        self._files = ExitStack()
        self.summary: dict[str, Any] = {"frames": 0}

    def __enter__(self) -> "ResultFolder":
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            for path in sorted(self._owned, key=Path.is_file):  # `remove` may refuse a folder
                remove(path)
            first = self._summary_text("still running, or killed")
            (self.path / SUMMARY).write_bytes(first.ljust(_SUMMARY_RESERVE))
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be written: {error.strerror}; choose another place with -o"
            ) from None
        return self

    def rows(self, name: str, header: str = "") -> RowFile:
        """Open one of the files for rows. It is closed with the context."""
        file = RowFile(self.path / name)
        self._files.callback(file.close)
        file.write(header and header + "\n")
        return file

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._files.close()
        with open(self.path / SUMMARY, "r+b") as file:
            file.write(self._summary_text(stop_reason(error) if error else None))
            file.truncate()

    def _summary_text(self, stopped: str | None) -> bytes:
        state = {"complete": False, "stopped": stopped} if stopped else {"complete": True}
        content = {"format": 1, "version": __version__, **state, **self.summary}
        return (json.dumps({**content, "settings": self.settings}, indent=2) + "\n").encode()


@contextmanager
def finishing(finish: Callable[[str | None], None]) -> Iterator[None]:
    """Call `finish` however the block ends, with the reason if that is early."""
    try:
        yield
    except BaseException as error:
        with suppress(OSError):  # on a full disk, the first error is the one to tell
            finish(stop_reason(error))
        raise
    finish(None)


def stop_reason(error: BaseException) -> str:
    """Why a run ended early, in a line."""
    return "interrupted" if isinstance(error, KeyboardInterrupt) else str(error) or repr(error)
