"""When image files were taken: by a list, by their names, or else by counting."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from statistics import median_low

from stereo_motion.errors import InputError
from stereo_motion.io.formats.listing import entries
from stereo_motion.io.formats.table import read_table
from stereo_motion.io.recordings.sequence import DEFAULT_RATE, SECONDS_NAME, Key
from stereo_motion.io.recordings.stamp_list import StampList, read_stamps

Frames = dict[Key, Path]
Stamps = dict[Key, float]

_LISTS = ("timestamps.txt", "times.txt")
# Whole numbers, so that nanoseconds since 1970 are rounded only once.
_UNITS = {1: "seconds", 10**3: "milliseconds", 10**6: "microseconds", 10**9: "nanoseconds"}
_DATES = (1e8, 1e10)  # s since 1970
# Seconds between frames. The unit is the coarsest that gives less than the first; a number that
# reads as a date is believed up to the second; frame numbers, up to the third.
_LONGEST_STEP, _LONGEST_DATED_STEP, _LONGEST_COUNTED_STEP = 5.0, 10.0, 2.0
_JITTER = 0.25  # of the usual step: most of a clock's steps are within it


def unused_rate(source: object) -> str:
    """The note for a --rate that has no effect."""
    return f"--rate is not used, as the stamps come from {source}"


class Clock:
    """Stamps the frames of one or two cameras. `places` are the folders where a list may lie."""

    def __init__(
        self, places: Sequence[Path], rate: float | None, note: Callable[[str], None]
    ) -> None:
        self._places, self._rate, self._note = places, rate, note

    def stamps(self, *cameras: Frames) -> list[Stamps]:
        """The stamps of each camera; only the first one's if the frames pair by their numbers."""
        listed = [self._named(frames) for frames in cameras]
        if listed[0]:
            return list(filter(None, listed))
        keys = sorted({key for frames in cameras for key in frames})
        path = self._list(self._places, _LISTS)
        if timed := self._from_names(cameras, sure_only=bool(path)):
            return timed
        numbers = [key[0] if len(key) == 1 else rank for rank, key in enumerate(keys)]
        if path:
            return [dict(zip(keys, self._by_line(path, numbers), strict=True))]
        rate = self._rate or DEFAULT_RATE
        if (step := _usual_step(numbers)) > 1:
            self._note(
                f"the names, {step:g} apart, are taken for frame numbers at {rate:g} Hz; "
                "if they are not, list the stamps in a times.txt"
            )
        return [{key: n / rate for key, n in zip(keys, numbers, strict=True)}]

    def _list(self, places: Iterable[Path], names: Sequence[str]) -> Path | None:
        found = (entries(place).get(name) for place in places for name in names)
        return next(filter(None, found), None)

    def _named(self, frames: Frames) -> Stamps | None:
        """From a list that names the files: EuRoC's data.csv, or lines of 'stamp filename'."""
        folder = next(iter(frames.values())).absolute().parent
        if folder.name.lower() == "data" and (index := self._list([folder.parent], ["data.csv"])):
            table = read_table(index, ("timestamp", "filename"))
            names = [name.lower() for name in table.cells["filename"]]
            listed = StampList(table.numbers("timestamp")[:, 0].tolist(), names, None)
            if len(found := _look_up(frames, listed)) == len(frames):
                return self._in_seconds(found, index, usual=1e9)
        beside = self._list([folder.parent], [f"{folder.name.lower()}.txt"])  # as TUM's rgb.txt
        for path in (self._list([folder, *self._places], _LISTS), beside):
            try:
                listed = read_stamps(path) if path else StampList([], [], None)
            except InputError:  # `_by_line` says so, if the list is needed
                continue
            if path and (found := _look_up(frames, listed)):
                if missing := len(frames) - len(found):
                    self._note(f"{missing} image(s) of {folder} that {path} lacks were skipped")
                return self._in_seconds(found, path, listed.per_second)
        return None

    def _by_line(self, path: Path, numbers: list[int]) -> list[float]:
        listed = read_stamps(path)
        if listed.names:
            raise InputError(
                f"{path}: lists images such as {listed.names[0]}, but none of these; correct the "
                "names, or remove the file and pass --rate"
            )
        values = listed.values
        if numbers[-1] < len(values) or (numbers[0] and numbers[-1] == len(values)):
            first = numbers[-1] == len(values)  # the frames count from 1
            rows = [number - first for number in numbers]
        elif len(values) == len(numbers):
            rows = list(range(len(values)))
        else:
            raise InputError(
                f"{path}: has {len(values)} stamps, but the frames are numbered up to "
                f"{numbers[-1]}; give one line to a frame, or remove the file and pass --rate"
            )
        seconds = self._in_seconds({(n,): v for n, v in enumerate(values)}, path, listed.per_second)
        return [seconds[row,] for row in rows]

    def _in_seconds(
        self, stamps: Stamps, source: object, stated: float | None = None, usual: float = 1.0
    ) -> Stamps:
        values = list(stamps.values())
        unit = stated or _date_unit(values)
        if not unit:
            unit = _unit(step) if (step := _usual_step(values)) else usual
            if unit != usual:
                self._tell_unit(source, unit, step, "list them under a header like '# time [ms]'")
        if self._rate:
            self._note(unused_rate(source))
        return _divided(stamps, unit)

    def _tell_unit(self, source: object, unit: float, step: float, remedy: str) -> None:
        self._note(
            f"the stamps in {source} are taken to be {_UNITS[int(unit)]}, which makes "
            f"{unit / step:.3g} frames a second; if they are not, {remedy}"
        )

    def _from_names(self, cameras: Sequence[Frames], sure_only: bool) -> list[Stamps] | None:
        """Names that are dates or have a decimal point; unless `sure_only`, any clock's."""
        named = [_numbers(frames) for frames in cameras]
        if not all(named):
            return None
        values, source = list(named[0].values()), "the images' names"
        if SECONDS_NAME.fullmatch(next(iter(cameras[0].values())).stem):
            return [self._in_seconds(_divided(each, 10**9), source) for each in named]
        step = _usual_step(values)
        if (unit := _date_unit(values) or 1.0) > 1:
            if self._rate:
                self._note(unused_rate(source))
        elif sure_only or not _is_clock(values, self._rate):
            return None
        elif self._rate:
            unit = step * self._rate
            self._note(f"the names, {step:.10g} apart, are taken for times; --rate sets their pace")
        else:
            unit = _unit(step)
            self._tell_unit(source, unit, step, "pass the images' own rate as --rate")
        return [_divided(each, unit) for each in named]


def _divided(stamps: Stamps, unit: float) -> Stamps:
    return {key: value / unit for key, value in stamps.items()}


def _numbers(frames: Frames) -> Stamps:
    """Of the numbers in each name, the one that always rises, and most: a time, not a count."""
    rising = [c for c in zip(*frames, strict=True) if all(a < b for a, b in pairwise(c))]
    return dict(zip(frames, max(rising, key=_usual_step, default=()), strict=False))


def _look_up(frames: Frames, listed: StampList) -> Stamps:
    """Each listed file's stamp. Two cameras' files may share a name, so their folder counts."""
    rows = [(n.split("/"), v) for n, v in zip(listed.names, listed.values, strict=False) if v >= 0]
    inside = next(iter(frames.values())).absolute().parent.as_posix().lower().split("/")
    shared = [sum(a == b for a, b in zip(p[-2::-1], inside[::-1], strict=False)) for p, _ in rows]
    best = max(shared, default=0)
    stamps = {row[0][-1]: row[1] for row, depth in zip(rows, shared, strict=True) if depth == best}
    return {key: stamps[p.name.lower()] for key, p in frames.items() if p.name.lower() in stamps}


def _steps(values: Sequence[float]) -> list[float]:
    return [later - earlier for earlier, later in pairwise(sorted(set(values)))]


def _usual_step(values: Sequence[float]) -> float:
    return median_low(_steps(values) or [0])


def _unit(step: float) -> float:
    """Parts of a second. Cameras' rates span less than the factor between two units."""
    return next((unit for unit in _UNITS if step / unit <= _LONGEST_STEP), 1e9)


def _date_unit(values: Sequence[float]) -> float | None:
    """The unit in which these are times since 1970, at a camera's pace."""
    step = _usual_step(values)
    dated = (unit for unit in _UNITS if _DATES[0] < values[0] / unit < _DATES[1])
    return next((unit for unit in dated if step / unit < _LONGEST_DATED_STEP), None)


def _is_clock(values: Sequence[float], rate: float | None) -> bool:
    """Whether names are times, and not the numbers of every frame, or of every few."""
    step, steps = _usual_step(values), _steps(values)
    if step <= _LONGEST_STEP:
        return False
    if step / (rate or DEFAULT_RATE) > _LONGEST_COUNTED_STEP:
        return True
    if not any(each % step for each in steps):
        return rate is not None and step * rate == 1e3
    return 4 * sum(abs(each / step - 1) <= _JITTER for each in steps) >= 3 * len(steps)
