"""A block as Markdown, with tables in GitHub's dialect."""

import re
from collections.abc import Iterable

from tailwatch.report import document as d
from tailwatch.report.phrases import visible_lines

# What starts markup anywhere in a line, down to bare addresses and maths. An underscore inside a word
# and the sign in "<0.001" start nothing, and are left so that the source stays readable.
_MARKUP = re.compile(
    r"[\\`*\[\]{}|#~$&>@]|<(?![\d.]+(?:\s|$))|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.", re.IGNORECASE
)
_LIST_MARK = re.compile(r"^(?:(\d+)([.)])(?=\s|$)|([-+])(?=[\s-]|$))")
_BACKSLASHED = "\\`*[]{}#_"
"""The characters that every dialect lets a backslash escape. The rest become entities."""
_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}


def render(block: d.Block) -> str:
    return _lines(block) + "\n\n"


def escape(text: str) -> str:
    lines = "<br>".join(_MARKUP.sub(_inert, line.strip()) for line in visible_lines(text))
    return _LIST_MARK.sub(lambda found: f"{found[1] or ''}\\{found[2] or found[3]}", lines)


def _inert(found: re.Match[str]) -> str:
    return "\\" + found[0] if found[0] in _BACKSLASHED else _ENTITIES.get(found[0], f"&#{ord(found[0])};")


def _lines(block: d.Block) -> str:
    match block:
        case d.Heading():
            return f"{'#' * block.depth} {escape(block.text)}"
        case d.Paragraph():
            return escape(block.text)
        case d.Label():
            return f"**{escape(block.text)}**"
        case d.Callout():
            return f"> **{escape(block.title)}**\n>\n> {escape(block.text)}"
        case d.Bullets():
            return render(d.Label(block.title)) + "\n".join(f"- {escape(item)}" for item in block.items)
        case d.Facts():
            return "\n".join(f"- **{escape(name)}:** {_text(text)}" for name, text in block.pairs)
        case d.Table():
            rule = _row("---:" if flow == "number" else "---" for flow in block.flows)
            return "\n".join(
                [_row(map(escape, block.titles)), rule, *(_row(map(_text, r)) for r in block.rows)]
            )
        case d.Figure():
            title = escape(block.title)
            return f"![{title}]({block.path})\n\n**{title}.** {escape(block.caption)}"


def _row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _text(text: d.Text) -> str:
    if isinstance(text, str):
        return escape(text)
    return (
        f"**{escape(text.text)}**"
        if isinstance(text, d.Marked) and text.tone != "green"
        else escape(text.text)
    )
