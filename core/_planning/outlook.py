"""Whether the constructions reach a request, and what can be had if they do not."""

import functools

import attrs

from vatican._designs.balance import grade
from vatican._errors import NoDesignError
from vatican._fronts import flag
from vatican._limits import MAX_CELLS
from vatican._models.comparison import MAX_COMPARED
from vatican._planning import knowledge
from vatican._planning.blocks import Stack
from vatican._planning.knowledge import Status
from vatican._planning.ranking import choose
from vatican._planning.request import Request
from vatican._planning.sizes import either, exact_sizes, nearest_sizes
from vatican._planning.supply import Supply
from vatican._words import count, listing


@attrs.frozen(eq=False)
class Outlook:
    """The value behind a `Plan`, whose attributes of the same names it explains."""

    asked: Request
    supply: Supply
    k: int | None
    status: Status
    reason: str
    stack: Stack

    @functools.cached_property
    def best_k(self) -> int:
        return self.supply.best_k(self.asked.ell) if self.asked.ell and self.asked.complete else 0

    @functools.cached_property
    def nearest(self) -> tuple[int, ...]:
        return nearest_sizes(self.asked, self.k or 1)

    @property
    def measurable(self) -> bool:
        """Whether its blocks are small enough to build for the sake of their efficiency."""
        cells = sum(c.item.offer.ell for c in self.stack) * self.asked.t * self.asked.periods
        return 0 < cells <= MAX_CELLS // 10 and self.asked.t <= MAX_COMPARED


def outlook(asked: Request, supply: Supply) -> Outlook:
    k = asked.k or (asked.t - 1 if asked.complete else None)
    status: Status
    if stack := choose(supply, asked.ell, k or 1) if asked.ell else ():
        status, reason = "buildable", f"It is {listing((c.block for c in stack), 'plus')}."
    else:
        status, reason = knowledge.verdict(asked.t, asked.periods, asked.subjects, k or 1)
    return Outlook(asked, supply, k, status, reason, stack)


def settled(made: Outlook) -> Outlook:
    """The outlook once its blocks are built and verified: another, if one of them was faulty."""
    while not made.supply.sound(c.item for c in made.stack):
        made = outlook(made.asked, made.supply)
    return made


def alternatives(made: Outlook) -> list[str]:
    """Sentences on what can be had instead of a size that is not buildable."""
    t, periods, subjects = made.asked.t, made.asked.periods, made.asked.subjects
    if periods < t:
        return [exact_sizes(t, periods, subjects)]
    sentences = []
    if made.nearest:
        sentences.append(f"The nearest sizes that work: {either(made.nearest)} subjects.")
    if made.best_k:
        sentences.append(
            f"The best with {count(subjects, 'subject')} is {grade(made.best_k, t)}, "
            f"balanced up to lag {made.best_k}: ask for it with {flag('-k', made.best_k)}."
        )
    elif nearest_sizes(Request(t, periods, subjects, None)) != made.nearest:
        sentences.append(exact_sizes(t, periods, subjects))
    return sentences


def refusal(made: Outlook) -> NoDesignError:
    asked = made.asked
    wanted = f"No {grade(made.k or 1, asked.t)} design for {asked.t:,} treatments"
    why = f"({made.status}). {made.reason}"
    if (asked.using or asked.without) and made.status != "impossible":
        why = f"from the constructions that {flag('--using')} and {flag('--without')} allow."
    opening = f"{wanted} and {count(asked.subjects, 'subject')} can be built {why}"
    return NoDesignError(" ".join([opening, *alternatives(made)]))
