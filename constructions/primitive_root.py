"""For a primitive root ρ of a prime p, the ordering 0, ρ, ρ², ..., ρᵖ⁻¹ is a Roman pseudoterrace
under multiplication by r = ρ / (ρ − 1). It is ℓ-fold where ℓ is the order of r, and often Roman-k
for a higher k, so `vatican.roots` tries every ρ.
"""

import functools
from collections.abc import Iterator

import vatican


def construction(p: int, rho: int, r: int) -> vatican.GroupTuple:
    z = vatican.group(f"Z{p}")
    a = [0, *(pow(rho, i, p) for i in range(1, p))]
    return vatican.pseudoterrace(z, a, z.automorphism({"1": str(r)}))


def offers(t: int, max_ell: int) -> Iterator[vatican.Offer]:
    if vatican.is_prime(t):
        for root in filter(None, vatican.roots(t, max_ell=max_ell).values()):
            yield vatican.Offer(
                ell=root.ell,
                k=root.k,
                label=f"the {root.ell} squares from the primitive root {root.rho} of {t}",
                build=functools.partial(construction, t, root.rho, root.r),
                efficiency=1 - 5 / t**2 if t > 3 else 0,  # lag 2 is even but for ℓ differences
            )


@vatican.hookimpl
def vatican_constructions() -> Iterator[vatican.Construction]:
    yield vatican.Construction(
        name="primitive-root",
        source="Ollis, Theorem 3.2",
        covers="a prime number of treatments, and a size that one of its primitive roots gives",
        offers=offers,
    )
