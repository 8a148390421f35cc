"""`vatican schedule`."""

from pathlib import Path
from typing import Any, Literal

import click

from vatican._cli.common import FILE, OptionGroups
from vatican._cli.design_options import design_options, take_design
from vatican._cli.enrolment import enrolment_options
from vatican._cli.list_options import list_options, say, take_lists
from vatican._cli.model_options import FLAGS
from vatican._cli.output import Output, output_options
from vatican._errors import InputError
from vatican._trials.scheduling import schedule

_GROUPS = {
    "All that a first use needs": "--treatments --subjects --output",
    "What each subject gets": "--periods --times --allow-repeats --sessions --factor --grouped-by "
    "--treatments-file --column",
    "The protocol's own design": "--sequences --design --max-sequences --using -k",
    "The model to choose the design for": " ".join(FLAGS),
    "Who takes part, and when": "--strata --spare --id-pattern --ids-file --ids-column --encoding "
    "--start-date --start-column --period-days",
    "Randomisation": "--block-sizes --randomisation --seed",
    "Blinding": "--blind --codes --code-digits --own-codes --codes-file --key",
    "Files": "--title --format --option --force --json",
}


@click.command(
    "schedule", cls=OptionGroups, groups={name: own.split() for name, own in _GROUPS.items()}
)
@design_options
@click.option("--subjects", type=int, metavar="N", help="How many subjects, in all strata.")
@click.option("--spare", type=int, metavar="N", help="So many more rows that keep the balance.")
@click.option(
    "--seed", type=int, metavar="S", help="By default a strong one is drawn and recorded."
)
@click.option(
    "--randomisation",
    type=click.Choice(["blocks", "complete"]),
    default="blocks",
    show_default=True,
    help="Blocks stay near balance if the study stops early; complete is harder to guess.",
)
@click.option(
    "--block-sizes",
    metavar="4,6|varied",
    help="Draw the size of each block from these, or from two that suit.",
)
@enrolment_options
@list_options
@click.option(
    "--period-days", metavar="DAYS", help="The days from visit to visit: 7, or each gap: 7,14,7."
)
@click.option("--blind", is_flag=True, help="Write codes for the staff, and a separate key.")
@click.option(
    "--codes",
    type=click.Choice(["treatment", "serving"]),
    help="One code for each treatment (the default), or for each serving, as a double-blind "
    "trial needs.",
)
@click.option("--code-digits", type=int, metavar="D", help="The least digits in a code: 3.")
@click.option("--key", type=FILE, metavar="FILE", help="Where the key goes: NAME.key.xlsx.")
@click.option("--title", metavar="TEXT", help="The study's name, for every sheet and page.")
@output_options
def command(
    subjects: int | None,
    spare: int | None,
    seed: int | None,
    randomisation: Literal["blocks", "complete"],
    block_sizes: str | None,
    period_days: str | None,
    blind: bool,
    codes: Literal["treatment", "serving"] | None,
    code_digits: int | None,
    key: Path | None,
    title: str | None,
    **others: Any,
) -> None:
    """Make a randomised schedule for a study.

    It takes the best balance on offer for any number of subjects, and says what that is.

    \b
    Examples:
      vatican schedule --treatments "Placebo,Low,High,Other" --subjects 12 -o trial.xlsx
      vatican schedule --treatments 5 --strata site=Leeds:20,York:10 -o trial.xlsx
      vatican schedule --sequences TR,RT --subjects 24 --block-sizes 4,6 -o be.xlsx
      vatican schedule --treatments 12 --subjects 50 --periods 6 --blind -o tasting.xlsx
    """
    design = take_design(others, others["encoding"])
    who, lists = take_lists(others, subjects)
    destination = Output(**others)
    if not blind and (codes or key or code_digits is not None):
        raise InputError(
            "--codes, --code-digits and --key are for a blinded schedule. Add --blind."
        )
    if code_digits is not None and lists["own_codes"]:
        raise InputError("Your own codes have their digits already. Leave out --code-digits.")
    made = schedule(
        subjects=who,
        **design,
        **lists,
        seed=seed,
        randomisation=randomisation,
        block_sizes=block_sizes,
        spare=spare or 0,
        title=title,
        blind=(codes or "treatment") if blind else None,
        code_digits=3 if code_digits is None else code_digits,
        period_days=period_days,
    )
    say(made.understood, made.notes)
    destination.deliver(made, key=key)
