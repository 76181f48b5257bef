"""The summary of a design that `designer build` prints, and that `str(design)` returns."""

from designer._built import Built
from designer._report.chain_rows import block_rows
from designer._report.contents import contents_of
from designer._report.hardware_rows import adder_row
from designer._report.rate_table import rate_lines
from designer._report.rows import response_rows, search_rows
from designer._report.text import Row, aligned, paragraph
from designer._report.warnings import all_warnings


def summary(built: Built, *extra_rows: Row) -> str:
    """Return the summary. `extra_rows` follow the details, for what only the caller knows.

    The warnings come last, so that they are still on the screen when the command ends.
    """
    contents = contents_of(built)
    details = [adder_row(built), *contents.hardware, *search_rows(built), *extra_rows]
    warnings = [("warning", text) for text in all_warnings(built)]
    lines = [
        contents.headline,
        *paragraph(None, aligned(contents.overview)),
        *paragraph(f"Response{contents.response_scope}", aligned(response_rows(built))),
        *paragraph("Rates", rate_lines(built, contents.rates)),
        *paragraph("Stages", aligned(contents.diagram)),
        *paragraph("Blocks of hardware", aligned(block_rows(built))),
        *paragraph("Details", aligned(details)),
        *paragraph(None, aligned(warnings)),
    ]
    return "\n".join(lines)
