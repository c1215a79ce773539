"""How well one track agrees with its true boxes, in view and around each frame-out."""

from collections.abc import Mapping

import numpy as np

from stereo_motion.aerial import Track
from stereo_motion.arrays import Array

# A return is recovered if so many of so many frames overlap the truth by so much.
_RECOVERED_FRAMES, _WITHIN_FRAMES, _RECOVERED_OVERLAP = 3, 10, 0.3
_SCORED_IN_VIEW = 0.5  # the share of a true box in view from which its frame is scored
_PRECISION_PIXELS = 20  # the miss within which a frame counts for precision_20px
_LABELS = {
    "success_auc": ("Success AUC", "{:.2f}"),
    "precision_20px": ("Within 20 px", "{:.0%}"),
    "unseen_error_lengths": ("Error while unseen", "{:.2f} car lengths"),
    "claimed_visible_while_unseen": ("Unseen but called visible", "{:.0%}"),
}


class TrackAccuracy:
    """True boxes (N, 4) and the share of each that is in view, and the track against them."""

    def __init__(self, boxes: Array, in_view: Array) -> None:
        self._truth, self._in_view = boxes, in_view
        self._boxes = np.zeros_like(boxes)
        self._visible = np.zeros(len(boxes), bool)
        self._count = 0

    def add(self, frame: int, track: Track) -> None:
        """Take the next frame's track. Frames beyond the truth's end are not scored."""
        if frame < len(self._truth):
            self._boxes[frame], self._visible[frame] = track.box, track.state == "visible"
            self._count = frame + 1

    def warning(self, frames: int, skipped: int, stops_early: bool = False) -> str | None:
        """Why the truth's lines may not be those of the frames, if there is a reason."""
        if skipped:
            return "frames were skipped, so the truth's lines after them are out of step"
        if frames > len(self._truth) or (frames < len(self._truth) and not stops_early):
            return (
                f"the truth has {len(self._truth)} lines for {frames} frames; is it this input's?"
            )
        return None

    def errors(self) -> tuple[Array, Array]:
        """Each frame's overlap (IoU), and the centre's miss in pixels; NaN where unknown."""
        ours, truth = self._boxes[: self._count], self._truth[: self._count]
        far = np.minimum(ours[:, :2] + ours[:, 2:], truth[:, :2] + truth[:, 2:])
        shared = (far - np.maximum(ours[:, :2], truth[:, :2])).clip(0).prod(1)
        apart = ours - truth
        miss = np.linalg.norm(apart[:, :2] + apart[:, 2:] / 2, axis=1)
        return shared / (ours[:, 2:].prod(1) + truth[:, 2:].prod(1) - shared), miss

    def figures(self) -> dict[str, float]:
        """The figures that the truth allows."""
        overlap, miss = self.errors()
        in_view, known = self._in_view[: self._count], np.isfinite(miss)
        seen, gone = known & (in_view >= _SCORED_IN_VIEW), known & (in_view == 0)
        figures = {}
        if seen.any():
            figures["success_auc"] = (overlap[seen, None] > np.linspace(0, 1, 21)).mean()
            figures["precision_20px"] = (miss[seen] <= _PRECISION_PIXELS).mean()
        if gone.any():
            lengths = self._truth[: self._count][gone, 2:].max(1)
            whole = np.flatnonzero(in_view == 1)
            after = np.searchsorted(whole, np.flatnonzero(gone[:-1] & ~gone[1:]))
            returns = whole[np.unique(after[after < len(whole)])]
            hits = np.nan_to_num(overlap) > _RECOVERED_OVERLAP
            figures["unseen_error_lengths"] = np.median(miss[gone] / lengths)
            figures["claimed_visible_while_unseen"] = self._visible[: self._count][gone].mean()
            figures["returns"] = len(returns)
            figures["recovered"] = sum(
                int(hits[start : start + _WITHIN_FRAMES].sum() >= _RECOVERED_FRAMES)
                for start in returns
            )
        return {
            name: value if isinstance(value, int) else round(float(value), 4)
            for name, value in figures.items()
        }


def describe(figures: Mapping[str, float]) -> dict[str, str]:
    """The figures by their labels, as text."""
    facts = {
        label: form.format(figures[key]) for key, (label, form) in _LABELS.items() if key in figures
    }
    if figures.get("returns"):
        facts["Found again"] = f"{figures['recovered']} of {figures['returns']} returns"
    return facts
