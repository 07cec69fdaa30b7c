"""Errors and percentages in xls and ods are read as they are in xlsx."""

import io
import zipfile
from pathlib import Path

import pytest

from tests.support.files import read

CELLS = (
    'office:value-type="percentage" office:value="0.015" calcext:value-type="percentage"><text:p>1.5%',
    'office:value-type="string" office:string-value="" calcext:value-type="error"><text:p>#DIV/0!',
    'office:value-type="float" office:value="0" calcext:value-type="error"><text:p>#N/A',
    'office:value-type="percentage" office:value="-0.0002"><text:p>-0.02%',
)


def ods():
    rows = [[f'office:value-type="string"><text:p>{text}' for text in ("Date", "Return %")]]
    rows += [
        [f'office:value-type="date" office:date-value="2024-03-1{day}"><text:p>', cell]
        for day, cell in enumerate(CELLS, 1)
    ]
    cell = "<table:table-cell {}</text:p></table:table-cell>".format
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:spreadsheet><table:table table:name="S">{body}</table:table></office:spreadsheet>',
        )
    return buffer.getvalue()


def xls():
    """The same cells, written with xlwt."""
    return Path(__file__).with_name("errors.xls").read_bytes()


@pytest.mark.parametrize("content", [ods, xls])
def test_an_error_is_rejected_and_a_percentage_keeps_its_size(content):
    result = read(content())
    assert result.events == [
        ("data", "return", "2024-03-11", 0.015),
        ("data", "return", "2024-03-14", -0.0002),
    ]
    assert result.reasons == {3: "'#DIV/0!' in 'Return %' is not a finite number"}
