"""The options that say how to read a design or a trial's data, shared by the commands that do."""

import click

from vatican._cli.common import options

reading_options = options(
    click.option(
        "--where",
        multiple=True,
        metavar="COLUMN=VALUE",
        help="Read only such rows; COLUMN!=VALUE leaves them out. Repeat it for more.",
    ),
    click.option(
        "--layout",
        type=click.Choice(["wide", "long", "transposed", "positions"]),
        help="A row is a subject (wide), a visit (long) or a period (transposed); or the headings "
        "are treatments, with their periods below them (positions).",
    ),
    click.option(
        "--columns",
        metavar="A,B,...",
        help="By heading or position: the period columns (such as 2-5), the column of sequences, "
        "or the subject, period and treatment columns.",
    ),
    click.option(
        "--row-order", is_flag=True, help="Each subject's rows are the periods, in their order."
    ),
    click.option(
        "--session-column",
        metavar="NAME",
        help='The column of sittings, between which nothing carries over; "" for none.',
    ),
    click.option(
        "--header", type=int, metavar="ROW", help="The header's row, or 0 if there is none."
    ),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option("--encoding", metavar="NAME", help="A text file's encoding, such as cp1251."),
    click.option(
        "--ignore-case/--match-case",
        default=None,
        help="Whether labels that differ only by case are the same.",
    ),
    click.option(
        "--conflict",
        type=click.Choice(["first", "last", "missing"]),
        help="What counts when one visit has two treatments.",
    ),
    click.option(
        "--missing",
        metavar="A,B,...",
        help="The texts for a missed visit, in place of NA and the like.",
    ),
    click.option(
        "--keep-dropped", is_flag=True, help="Count all visits of subjects marked as dropped."
    ),
)
decimal_option = click.option(
    "--decimal",
    type=click.Choice(["comma", "point"]),
    help="The decimal mark, where a result such as 1,234 leaves it open.",
)

FLAGS = (
    *("--where", "--layout", "--columns", "--row-order", "--session-column", "--header"),
    *("--sheet", "--encoding", "--ignore-case", "--conflict", "--missing", "--keep-dropped"),
)
