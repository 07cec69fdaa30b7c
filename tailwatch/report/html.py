"""A block as HTML. The page holds its own styles and pictures, and may run no script."""

import base64
import re
from collections.abc import Iterable
from importlib import resources

from markupsafe import Markup

from tailwatch.report import document as d
from tailwatch.report.phrases import visible_lines

SUMMARY_OPENING, SUMMARY_CLOSING = '<section class="summary">\n', "</section>\n"
CLOSING = "</main>\n</body>\n</html>\n"

_OPENING = Markup("""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<link rel="icon" href="data:,">
<style>
{styles}</style>
</head>
<body>
<main>
""")
_ROWS_KEPT_TOGETHER = 10
"""A table this short is not split between printed pages."""
_DATE = re.compile(r"\b\d{4}-\d\d-\d\d(?: [AHM]{1,3})?\b")
"""With the register's letters. A browser would break the line at its hyphens."""
_LONG_CELL = 28
"""A longer name wraps, where it would push the figures off the page."""


def opening(title: str) -> str:
    styles = resources.files("tailwatch.report").joinpath("report.css").read_text(encoding="utf-8")
    return str(_OPENING.format(title=title, styles=Markup(styles)))


def render(block: d.Block) -> str:
    return f"{_element(block)}\n"


def _element(block: d.Block) -> Markup:
    match block:
        case d.Heading():
            chapter = Markup(' class="chapter" id="{}"').format(block.anchor) if block.anchor else ""
            chapter = Markup(' class="part"') if block.new_page else chapter
            return Markup("<h{0}{1}>{2}</h{0}>").format(block.depth, chapter, _text(block.text))
        case d.Paragraph():
            return _tag("p", _text(block.text), "aside" if block.aside else None)
        case d.Label():
            return _tag("p", _text(block.text), "label")
        case d.Callout():
            inner = _tag("strong", _text(block.title)) + _tag("p", _text(block.text))
            return _tag("div", inner, f"callout {block.tone or 'plain'}")
        case d.Bullets():
            items = _joined(_tag("li", _text(item)) for item in block.items)
            return _element(d.Label(block.title)) + _tag("ul", items)
        case d.Facts():
            return _tag("dl", _joined(_tag("dt", _text(k)) + _tag("dd", _text(v)) for k, v in block.pairs))
        case d.Table():
            return _table(block)
        case d.Figure():
            return _figure(block)


def _table(block: d.Table) -> Markup:
    head = (_tag("th", _text(title), flow) for title, flow in zip(block.titles, block.flows, strict=True))
    body = _joined(
        _tag("tr", Markup().join(map(_cell, row, block.flows, block.titles))) for row in block.rows
    )
    grid = _tag("table", _tag("thead", _tag("tr", Markup().join(head))) + _tag("tbody", body))
    return _tag("div", grid, "scroll whole" if len(block.rows) <= _ROWS_KEPT_TOGETHER else "scroll")


def _cell(text: d.Text, flow: d.Flow, title: str) -> Markup:
    is_long = len(text if isinstance(text, str) else text.text) > _LONG_CELL
    kind: str = "prose" if is_long else "short" if flow == "prose" else flow
    if flow in ("name", "blank"):
        kind = f"{flow} long" if is_long else flow
    return Markup('<td class="{}" data-title="{}">{}</td>').format(kind, title, _text(text))


def _figure(block: d.Figure) -> Markup:
    source = base64.b64encode(block.png).decode()
    image = Markup('<img alt="{}" src="data:image/png;base64,{}">').format(block.title, source)
    caption = _tag("figcaption", _tag("strong", _text(block.title + ".")) + " " + _text(block.caption))
    return _tag("figure", image + caption, "wide" if block.wide else "half")


def _text(text: d.Text) -> Markup:
    if isinstance(text, d.Marked):
        return _tag("span", _text(text.text), f"mark {text.tone}")
    if isinstance(text, d.Link):
        return Markup('<a href="#{}">{}</a>').format(text.anchor, _text(text.text))
    escaped = Markup("<br>").join(visible_lines(text))
    return Markup(_DATE.sub(r'<span class="date">\g<0></span>', str(escaped)))


def _tag(name: str, inner: Markup, classes: str | None = None) -> Markup:
    attribute = Markup(' class="{}"').format(classes) if classes else ""
    return Markup("<{0}{1}>{2}</{0}>").format(name, attribute, inner)


def _joined(parts: Iterable[Markup]) -> Markup:
    return Markup("\n").join(parts)
