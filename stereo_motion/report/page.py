"""One self-contained HTML page. Everything given to it as text stays text."""

from __future__ import annotations

import base64
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import quote

import cv2

from stereo_motion.arrays import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2530; background: #fff;
       max-width: 1040px; margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.6em; margin-bottom: .2em }
h2 { font-size: 1.2em; margin-top: 1.8em; border-bottom: 1px solid #d8dee6 }
img { max-width: 100% }
figure { margin: 1em 0 }
figcaption, dt { color: #566373; font-size: .9em }
dl { display: flex; flex-wrap: wrap; gap: .6em }
dl div { background: #f2f5f8; border-radius: 6px; padding: .5em 1em }
dd { margin: 0; font-size: 1.25em; font-weight: 600 }
.warning { background: #fff4dc; border-left: 4px solid #d98a00; padding: .5em 1em }
.gallery { display: grid; gap: 0 1em;
           grid-template-columns: repeat(auto-fill, minmax(min(420px, 100%), 1fr)) }
.table { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { text-align: left; padding: .2em 1.4em .2em 0; border-bottom: 1px solid #e8ecf1 }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Link(NamedTuple):
    """A table's cell that leads to a file, by its path from the page."""

    text: str
    target: Path


def new_figure(rows: int = 1, columns: int = 1, height: float = 3.0) -> tuple[Figure, list[Axes]]:
    """A figure as wide as the page, and its axes row by row. No window system is touched."""
    from matplotlib.figure import Figure  # slow to import, and a page of tables does without

    figure = Figure(figsize=(10.4, height), dpi=100, constrained_layout=True)
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for each in axes:
        each.grid(alpha=0.25)
        for side in ("top", "right"):
            each.spines[side].set_visible(False)
    return figure, axes


class Page:
    """A report, built from top to bottom."""

    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts: list[str] = []

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def text(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def warning(self, text: str) -> None:
        self._parts.append(f'<p class="warning">{escape(text)}</p>')

    def facts(self, values: Mapping[str, str]) -> None:
        """Headline figures, by label."""
        cards = (f"<div><dt>{escape(k)}</dt><dd>{escape(v)}</dd></div>" for k, v in values.items())
        self._parts.append(f"<dl>{''.join(cards)}</dl>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        lines = [_row("th", header), *(_row("td", row) for row in rows)]
        self._parts.append(f'<div class="table"><table>{"".join(lines)}</table></div>')

    def figure(self, figure: Figure, caption: str) -> None:
        png = io.BytesIO()
        figure.savefig(png, format="png")
        self._parts.append(_picture("png", png.getvalue(), caption))

    def gallery(self, images: Iterable[tuple[Array, str]]) -> None:
        """BGR images side by side, each with its caption."""
        pictures = (
            _picture("jpeg", cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 85])[1], text)
            for image, text in images
        )
        self._parts.append(f'<div class="gallery">{"".join(pictures)}</div>')

    def save(self, path: Path) -> None:
        """Write the page whole, or not at all."""
        body = "\n".join(self._parts)
        html = (
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f"<title>{self._title}</title><style>{_STYLE}</style></head>\n"
            f"<body><h1>{self._title}</h1>\n{body}\n</body></html>\n"
        )
        try:
            path.write_text(html, encoding="utf-8", errors="replace")
        except BaseException:
            path.unlink(missing_ok=True)
            raise


def _row(tag: str, cells: Sequence[object]) -> str:
    return f"<tr>{''.join(f'<{tag}>{_cell(cell)}</{tag}>' for cell in cells)}</tr>"


def _cell(cell: object) -> str:
    if isinstance(cell, Link):
        return f'<a href="{quote(os.fsencode(cell.target.as_posix()))}">{escape(cell.text)}</a>'
    return escape(str(cell))


def _picture(kind: str, data: bytes | Array, caption: str) -> str:
    source = f"data:image/{kind};base64,{base64.b64encode(bytes(data)).decode()}"
    caption = escape(caption)
    return (
        f'<figure><img src="{source}" alt="{caption}"><figcaption>{caption}</figcaption></figure>'
    )
