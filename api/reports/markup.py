"""The pieces of an HTML page. Any string that is not `Markup` is text, and is escaped."""

import base64
import html
import io
import math
import re
from collections.abc import Iterable, Sequence

from matplotlib.figure import Figure

_LARGEST_DRAWING = 150_000  # bytes, beyond which pixels are smaller than paths
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { margin: 0 auto; max-width: 76rem; padding: 1.5rem clamp(.8rem, 3vw, 2rem) 4rem;
  font: 15px/1.5 system-ui, sans-serif; color: #1d242c; background: #fff; }
h1, h2, h3, p, li, summary { overflow-wrap: anywhere; }
h1 { font-size: 1.7rem; line-height: 1.2; margin: 0; }
h2 { font-size: 1.25rem; margin: 2.5rem 0 .8rem; border-bottom: 1px solid #ccd3da; }
h3 { font-size: 1rem; margin: 1rem 0 .2rem; }
p { margin: .4rem 0; }
nav { display: flex; flex-wrap: wrap; gap: .1rem 1.2rem; margin: .7rem 0; }
a, summary { color: #17609c; }
summary { cursor: pointer; margin: .3rem 0; }
.note { color: #57626e; font-size: .88rem; }
.warning { background: #fff4e0; border-left: 4px solid #d97a00; padding: .5rem .8rem; }
.grid, .halves { display: grid; gap: .8rem 2rem; align-items: start; }
.grid { grid-template-columns: repeat(auto-fill, minmax(min(21rem, 100%), 1fr)); }
.halves { grid-template-columns: repeat(auto-fill, minmax(min(27rem, 100%), 1fr)); }
#analyses > .grid { grid-auto-flow: dense;
  grid-template-columns: repeat(auto-fit, minmax(min(21rem, 100%), 1fr)); }
#analyses article > * { max-width: 38rem; }
#analyses .wide > .grid { max-width: none; }
.wide { grid-column: 1 / -1; }
img { display: block; width: 100%; height: auto; }
.picture { max-width: 30rem; margin: 0 auto; }
.key { display: flex; flex-wrap: wrap; justify-content: center; gap: 0 1rem; }
.dot { display: inline-block; width: .8em; height: .8em; margin-right: .35em;
  border: 1px solid #0004; border-radius: 50%; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; font-size: .88rem;
  font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .7rem .2rem 0; text-align: left; vertical-align: top;
  border-bottom: 1px solid #e8ecf0; }
th { color: #57626e; font-weight: 600; }
td.text { overflow-wrap: anywhere; min-width: 6.5rem; }
td.short, .number { white-space: nowrap; }
.number { text-align: right; }
@media print { nav { display: none; } article, img { break-inside: avoid; } }
"""


class Markup(str):
    __slots__ = ()


def tag(name: str, *content: object, **attributes: str) -> Markup:
    """The attribute `class` is given as `kind`."""
    inner = "".join(x if isinstance(x, Markup) else html.escape(str(x)) for x in content)
    named = "".join(
        f' {"class" if key == "kind" else key}="{html.escape(value)}"'
        for key, value in attributes.items()
    )
    return Markup(f"<{name}{named}>" + (f"{inner}</{name}>" if name != "img" else ""))


def note(text: str) -> Markup:
    return tag("p", text, kind="note")


def folded(summary: str, *content: Markup) -> Markup:
    return tag("details", tag("summary", summary), *content)


def table(titles: Sequence[str], rows: Iterable[Sequence[object]], layout: str) -> Markup:
    """`layout` has a letter for each column: t for text that wraps, s for short, n for number."""
    kinds = [{"t": "text", "s": "short", "n": "number"}[letter] for letter in layout]

    def line(cell: str, values: Sequence[object]) -> Markup:
        return tag("tr", *(tag(cell, x, kind=kind) for x, kind in zip(values, kinds, strict=True)))

    head = [line("th", titles)] if titles else []
    return tag("div", tag("table", *head, *(line("td", row) for row in rows)), kind="scroll")


def with_error(value: float, error: float | None) -> tuple[str, str]:
    """Round a value to the place of its error's second digit."""
    if not math.isfinite(value):
        return "none" if math.isnan(value) else f"{value}", ""
    if error is None or not 1e-9 * abs(value) < error < math.inf:
        return f"{value:,.0f}" if 1e6 <= abs(value) < 1e12 else f"{value:.6g}", ""
    places = 1 - math.floor(math.log10(error))
    if -6 <= places <= 7:
        shown = [f"{round(x, places):z.{max(places, 0)}f}" for x in (value, error)]
    else:
        digits = max(math.floor(math.log10(max(abs(value), error))) + places, 1)
        shown = [f"{value:.{digits}e}", f"{error:.1e}"]
    return shown[0], f"± {shown[1]}"


def image(data: bytes, format: str, description: str, **attributes: str) -> Markup:
    source = f"data:image/{format};base64,{base64.b64encode(data).decode()}"
    return tag("img", src=source, alt=description, **attributes)


def figure_image(figure: Figure, description: str) -> Markup:
    drawing, pixels = io.StringIO(), io.BytesIO()
    figure.savefig(drawing, format="svg", dpi=150, metadata={"Date": None})
    if len(text := drawing.getvalue()) > _LARGEST_DRAWING:
        figure.savefig(pixels, format="png", dpi=170)
        return image(pixels.getvalue(), "png", description)
    text = _NOT_IN_XML.sub("\ufffd", text[text.index("<svg") :])
    return image(text.encode(errors="replace"), "svg+xml", description)


def page(title: str, *content: Markup) -> str:
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"{tag('title', title)}\n<style>{_STYLE}</style></head>\n{tag('body', *content)}</html>\n"
    )
