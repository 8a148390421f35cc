"""The options that choose a statistical model."""

import functools
from collections.abc import Callable
from typing import Any

import click

from vatican._cli.common import options

_NAMES = "additive (the default), self-adjacency, proportional, placebo, none-into-self, decay"
_DETAILS = ("share", "placebos", "correlation", "subject_variance")

FLAGS = ("--depth", "--model", "--share", "--placebo", "--correlation", "--subject-variance")


def model_options(
    depth_help: str = "Allow for carry-over that lasts D periods; 0 for none.",
    *,
    errors: bool = True,
    **settings: Any,
) -> Callable[[Callable[..., Any]], Any]:
    """The command receives `depth` and `model`, to pass on to the Python API as they are.

    `errors` adds the options for the error structure. `settings`, such as `cls`, go to each option.
    """
    option = functools.partial(click.option, **settings)
    wanted = [
        option("--depth", type=int, metavar="D", help=depth_help),
        option("--model", metavar="NAME", help=f"How carry-over acts: {_NAMES} or interaction."),
        option(
            "--share",
            type=float,
            metavar="S",
            help="In the proportional model, the share of an effect that carries over (0.5).",
        ),
        option(
            "--placebo",
            "placebos",
            multiple=True,
            metavar="NAME",
            help="In the placebo model, a treatment that leaves nothing behind; repeat for more.",
        ),
    ]
    if errors:
        wanted += [
            option(
                "--correlation",
                type=float,
                metavar="R",
                help="Errors are autoregressive, with this correlation between adjacent periods.",
            ),
            option(
                "--subject-variance",
                type=float,
                metavar="G",
                help="Subjects are random, with G times the variance of an error.",
            ),
        ]

    def apply(command: Callable[..., Any]) -> Any:
        @functools.wraps(command)
        def with_model(*arguments: Any, model: str | None, **given: Any) -> Any:
            details = {n: x for n in _DETAILS if (x := given.pop(n, None)) not in (None, ())}
            if not details:
                return command(*arguments, model=model, **given)
            from vatican._models.model import Model

            implied = "proportional" if "share" in details else "additive"
            name = model or ("placebo" if "placebos" in details else implied)
            return command(*arguments, model=Model(name, **details), **given)

        return options(*wanted)(with_model)

    return apply
