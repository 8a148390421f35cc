"""Why a size cannot be built, and what can be had instead."""

import attrs

from vatican._designs.balance import grade
from vatican._errors import NoDesignError
from vatican._fronts import flag
from vatican._planning import knowledge
from vatican._planning.knowledge import Status
from vatican._planning.request import Request
from vatican._planning.sizes import either, exact_sizes_for, nearest_sizes
from vatican._planning.supply import Supply
from vatican._words import count, listing


def verdict(asked: Request, k: int) -> tuple[Status, str]:
    """The status of a request whose exact design is not on offer, with the reason."""
    t, subjects, step = asked.t, asked.subjects, asked.family.step
    if not asked.family.ordinary:
        if subjects % step:
            return "impossible", f"By counting, it needs a multiple of {step:,} subjects."
        return "open", "No construction gives it, and the search did not find one."
    status, reason = knowledge.verdict(t, asked.periods, subjects, k)
    if (
        status != "impossible"
        and asked.max_sequences
        and _unlimited(asked).reaches(subjects // t, k)
    ):
        return "open", f"None on offer has as few as {count(asked.max_sequences, 'sequence')}."
    return status, reason


def refusal(asked: Request, supply: Supply, k: int) -> NoDesignError:
    """For a request of at least Roman-k, or outside p = t of exact balance."""
    status, reason = verdict(asked, k)
    kind = grade(k, asked.t) if asked.complete or asked.k else "exactly balanced"
    why = f"({status}). {reason}"
    if asked.k and not asked.family.ordinary:
        why = f"of this kind. Leave out {flag('-k')}."
    elif (asked.using or asked.without) and status != "impossible":
        why = f"from the constructions that {flag('--using')} and {flag('--without')} allow."
    size = f"{asked.t:,} treatments and {count(asked.subjects, 'subject')}"
    opening = f"No {kind} design for {size} can be built {why}"
    return NoDesignError(" ".join([opening, *alternatives(asked, supply, k)]))


def alternatives(asked: Request, supply: Supply, k: int) -> list[str]:
    """Sentences on what can be had instead."""
    sentences = _other_constructions(asked, supply, k)
    if sentences and not supply.items:
        return sentences
    if not asked.complete:
        return [*sentences, exact_sizes_for(asked)]
    if nearest := nearest_sizes(asked, k):
        sentences.append(f"The nearest sizes that work: {either(nearest)} subjects.")
    if best_k := supply.best_k(asked.ell, asked.room) if asked.ell else 0:
        sentences.append(
            f"The best with {count(asked.subjects, 'subject')} is {grade(best_k, asked.t)}, "
            f"balanced up to lag {best_k}: ask for it with {flag('-k', best_k)}."
        )
    elif not nearest or nearest_sizes(asked) != nearest:
        sentences.append(exact_sizes_for(asked))
    return sentences


def _other_constructions(asked: Request, supply: Supply, k: int) -> list[str]:
    """Where the choice of constructions is the cause: what those named need, and which would do."""
    if not asked.using and not asked.without:
        return []
    giving = {item.construction for item in supply.items}
    sentences = [
        f"The construction {c.name} needs {c.covers}."
        for c in supply.allowed
        if c.name in asked.using and c not in giving and not c.sums
    ]
    everything = _unlimited(asked)
    if asked.ell and everything.reaches(asked.ell, k, asked.room):
        fitting = (item for item in everything.usable(k) if asked.ell % item.offer.ell == 0)
        names = listing(dict.fromkeys(item.construction.name for item in fitting), "or")
        sentences.append(
            f"This size comes from {names}." if names else "It can be built from all of them."
        )
    return sentences


def _unlimited(asked: Request) -> Supply:
    return Supply.of(attrs.evolve(asked, using=(), without=()), asked.ell or 1)
