"""Users' text stays text: in Markdown, HTML, CSV, plots and file names."""

import re

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tailwatch.report import document as d
from tailwatch.report import html, markdown, names
from tailwatch.report.phrases import visible_lines
from tests.support.cli import run
from tests.support.reports import DATES, Page, Report, desk, load, read_markdown, returns

NAMES = [
    "=1+1",
    "<b>x</b>",
    "a'; --",
    "../x",
    "日経 $a^{$",
    "_u|[l](http://e.invalid)",
    "W" * 200,
    "CON",
    "con",
]
NOTE = '=cmd() <script>alert(1)</script> | **b** "q"\n# two ![i](x.png) \u202eabc'

pieces = [
    *"\\`*_[]()<>|#~$&!-+.:=\"' \n\t",
    "1",
    "a",
    "é",
    "<b>",
    "&amp;",
    "1. ",
    "---",
    "<0.5",
    "\x1b",
    "\u2028",
]
texts = st.lists(st.sampled_from(pieces), max_size=10).map("".join).filter(str.strip)


@given(texts)
@example("1) a")
@example("+")
@example("a\n===")
@example("<1@a.b>")
def test_any_text_reads_back_from_every_block(text):
    def blocks(words):
        table = d.Table([words], ["prose"], [[words], [d.Link(words, "x")]])
        return [d.Heading(words), d.Paragraph(words), d.Bullets("T", [words]), d.Facts([("k", words)]), table]

    def shape(page):
        return [tag for tag, _ in page.tags if tag != "br"]

    shown = "".join("".join(visible_lines(text)).split())
    for read, renderer in ((read_markdown, markdown), (Page, html)):
        found, plain = (read("".join(map(renderer.render, blocks(each)))) for each in (text, "Q"))
        assert shape(found) == shape(plain)
        assert found.text.replace(" ", "") == plain.text.replace(" ", "").replace("Q", shown)


def test_markdown_makes_no_link_of_a_bare_address_and_keeps_plain_text_plain():
    assert not re.search(r"://|www\.|@", markdown.escape("http://e.invalid www.e.invalid a@e.invalid"))
    for plain in ("garch_t at 97.5%, p <0.001 (1,000)", "-1.5%", "2.50"):
        assert markdown.escape(plain) == plain


@given(st.sets(st.text("aA-_./ é", min_size=1, max_size=4), max_size=12))
def test_names_give_distinct_safe_files(series):
    slugs = names.slugs(series)
    paths = [names.card_path(one, other).lower() for one in slugs.values() for other in slugs.values()]
    assert len(set(paths)) == len(series) ** 2
    assert all(map(names.is_own, paths))


@pytest.mark.filterwarnings("error:Glyph", "error:constrained_layout")
def test_hostile_names_and_notes(tmp_path):
    db, book = tmp_path / "x.db", "$\\frac{$ 日 <i>"
    events = [each for seed, name in enumerate(NAMES) for each in returns(name, 60, seed)]
    settings = {"portfolios": {book: {"members": NAMES}}, "stress": {"<s>": {"shocks": {"=1+1": -0.2}}}}
    load(db, events + desk("@desk", 60, [50]), models={"../<m>": {"method": "ewma"}}, **settings)
    run("annotate", "@desk", DATES[50], "--note", NOTE, "--db", db)

    report = Report(db, tmp_path / "out")
    assert set(report.metrics) == {*NAMES, book, "@desk"} <= set(report.page.headings)
    assert not {"script", "b", "i", "s", "m", "img"} & {tag for tag, _ in report.page.tags}
    assert report.rows(DATES[50], "150.00")[0][-1] == NOTE.replace("\u202e", "\\u202e")
    report.assert_both_forms_agree()
    for name in (names.SUMMARY, names.TIME_SERIES, names.EXCEPTIONS, names.ATTRIBUTION):
        assert not [cell for row in report.csv(name) for cell in row.values() if cell.startswith(("=", "@"))]
    assert "'" + NOTE in {row["note"] for row in report.csv(names.EXCEPTIONS)}
    assert min(float(row["realized"]) for row in report.csv(names.TIME_SERIES)) == -150
    assert len({file.name.lower() for file in (report.folder / names.CARDS).iterdir()}) == len(NAMES) + 3

    drawn = Report(db, tmp_path / "out", "--series", book, plots=1)
    assert f"<title>Backtesting report: {book.replace('<i>', '&lt;i&gt;')}</title>" in drawn.read(names.HTML)
    assert len(list(drawn.folder.glob("plots/*.png"))) == 6
    assert {each.name for each in tmp_path.iterdir() if not each.name.startswith("x.db")} == {"out"}
