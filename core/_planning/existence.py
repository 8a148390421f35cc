"""What is proved about designs, whether or not they can be built here."""

from typing import Literal

from vatican._algebra.primes import is_prime
from vatican._algebra.roots import roots

Status = Literal["buildable", "impossible", "known", "open"]

PAPER = "M. A. Ollis, Roman and Vatican Crossover Designs"


def status_of_size(t: int, periods: int, subjects: int, k: int) -> tuple[Status, str]:
    """The status of a size that no construction here reaches, with the reason."""
    if proof := impossibility(t, periods, subjects, k):
        return "impossible", proof
    if periods == t and (theorem := published(t, subjects // t, k)):
        return "known", f"Such a design is published ({PAPER}, {theorem}), but not built here."
    return "open", "We know of no construction for it, and of no proof that it cannot exist."


def impossibility(t: int, periods: int, subjects: int, k: int) -> str | None:
    ell, rest = divmod(subjects, t)
    if rest:
        return (
            f"{subjects:,} is not a multiple of {t:,}, so the treatments cannot all be given "
            "equally often in a period."
        )
    if ell * (periods - 1) % (t - 1):
        return (
            f"The {subjects * (periods - 1):,} changes of treatment cannot be shared equally "
            f"among {t * (t - 1):,} ordered pairs."
        )
    if t == 3 == periods and ell % 2:
        return (
            "With equal counts in each period, the three cyclic orders of 3 treatments are used "
            "equally often, so each adjacent pair occurs an even number of times; balance needs "
            f"it {ell:,} times."
        )
    if ell == 1 and (t in (5, 7) or (t in (8, 9) and k >= 2)):
        balanced = "lags 1 and 2" if t > 7 else "lag 1"
        return f"An exhaustive search finds no Latin square of order {t} balanced at {balanced}."
    return None


def published(t: int, ell: int, k: int) -> str | None:
    """The theorem of the paper that gives this design, for a size that is not impossible."""
    if (
        is_prime(t + 1)
        or (5 <= t <= 14 and ell > 1)
        or (t in (3, 15) and ell % 2 == 0)
        or (is_prime(t) and ell % (t - 1) == 0)
    ):
        return "Theorem 1.1"
    if k == 1 and ell > 1:
        return "Theorem 2.3"
    if k == 1 and not is_prime(t):
        return "Theorem 2.2, citing Williams 1949 and Higham 1998"
    q = t // 2
    doubled_prime = is_prime(q) and (q % 12 == 7 or q % 24 == 5)
    if k == 2 and (t == 21 or (t % 2 == 0 and (t <= 50 or doubled_prime))):
        return "Theorem 2.2"
    return None


def in_paper(t: int, max_ell: int, k: int) -> set[int]:
    """The ℓ that the paper reaches, by its theorems, its primitive roots and stacking."""
    survey = roots(t, max_ell=max_ell).values() if is_prime(t) else ()
    sizes = {root.ell for root in survey if root and root.k >= k}
    reached: set[int] = set()
    for ell in range(1, max_ell + 1):
        if any(ell - size in reached for size in sizes):
            reached.add(ell)
        elif ell in sizes or (published(t, ell, k) and not impossibility(t, t, ell * t, k)):
            sizes.add(ell)
            reached.add(ell)
    return reached
