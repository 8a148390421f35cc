"""The sections of a report, laid out for a terminal."""

from collections.abc import Iterable

from vatican._documents.entries import Section
from vatican._layout import paragraph, table


def plain_text(sections: Iterable[Section]) -> str:
    """Figures are left out, and so is a section that holds nothing else."""
    blocks = []
    for section in sections:
        lines = [paragraph(text, "  ") for text in section.paragraphs]
        lines += [table(section.table, "    " if lines else "  ")] if section.table else []
        blocks += ["\n".join([section.heading, *lines])] if lines else []
    return "\n\n".join(blocks)
