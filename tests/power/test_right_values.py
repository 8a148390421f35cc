"""Power against PowerTOST 1.5-6 and R's noncentral t, to six figures."""

import itertools
import math

import pytest
from scipy import integrate, special, stats

import vatican
from vatican._power.t_test_and_tost import Hypothesis

pytestmark = pytest.mark.filterwarnings("ignore::vatican.VaticanWarning")

DESIGNS = {
    "2x2": "TR,RT",
    "3x6x3": "ABC,BCA,CAB,CBA,ACB,BAC",
    "4x4": "ABDC,BCAD,CDBA,DACB",
    "2x2x3": "TRT,RTR",
    "2x2x4": "TRTR,RTRT",
    "2x3x3": "TRR,RTR,RRT",
}
# The CV, and the least subjects with their power for 0.8 and for 0.9. The ratio is 0.95.
EQUIVALENCE = [
    ("2x2", 0.15, (12, 0.830516), (16, 0.926021)),
    ("2x2", 0.2, (20, 0.834680), (26, 0.917633)),
    ("2x2", 0.3, (40, 0.815845), (52, 0.901965)),
    ("2x2", 0.45, (82, 0.806907), (110, 0.902856)),
    ("3x6x3", 0.15, (12, 0.856416), (18, 0.958712)),
    ("3x6x3", 0.2, (18, 0.808949), (24, 0.904606)),
    ("3x6x3", 0.3, (42, 0.840318), (54, 0.915024)),
    ("3x6x3", 0.45, (84, 0.819292), (114, 0.913472)),
    ("4x4", 0.15, (12, 0.864140), (16, 0.940424)),
    ("4x4", 0.2, (20, 0.852797), (24, 0.907302)),
    ("4x4", 0.3, (40, 0.824834), (52, 0.906714)),
    ("4x4", 0.45, (80, 0.801726), (108, 0.900240)),
    ("2x2x3", 0.15, (10, 0.884693), (12, 0.933611)),
    ("2x2x3", 0.2, (14, 0.817926), (18, 0.901828)),
    ("2x2x3", 0.3, (30, 0.820400), (40, 0.910873)),
    ("2x2x3", 0.45, (62, 0.812204), (82, 0.902361)),
    ("2x2x4", 0.15, (6, 0.845831), (8, 0.932888)),
    ("2x2x4", 0.2, (10, 0.843312), (12, 0.901475)),
    ("2x2x4", 0.3, (20, 0.820240), (26, 0.904306)),
    ("2x2x4", 0.45, (42, 0.818228), (56, 0.908560)),
    ("2x3x3", 0.15, (9, 0.848248), (12, 0.933611)),
    ("2x3x3", 0.2, (15, 0.844011), (18, 0.901828)),
    ("2x3x3", 0.3, (30, 0.820400), (39, 0.904371)),
    ("2x3x3", 0.45, (63, 0.818262), (84, 0.908573)),
]
# CV, ratio, groups, power.
UNEQUAL = [
    ("2x2", 0.2, 0.95, "10, 8", 0.786248),
    ("2x2", 0.3, 0.95, "22, 15", 0.769084),
    ("2x2", 0.3, 0.9, "50, 20", 0.683792),
    ("2x2x3", 0.3, 0.95, "16, 11", 0.763450),
    ("2x2x4", 0.45, 0.9, "42, 35", 0.771819),
    ("2x2", 0.3, 0.95, "6, 6", 0.148470),
    ("2x2", 0.45, 0.95, "6, 6", 0.0126970),
    ("2x2", 0.2, 0.95, "2, 2", 0.0974380),
    ("2x2", 0.3, 1.25, "20, 20", 0.0499998),
    ("2x2", 0.3, 1, "20, 20", 0.909560),
]
# CV, ratio, margin, target, alpha, subjects, power.
NON_INFERIORITY = [
    ("2x2", 0.3, 0.95, 0.8, 0.8, 0.025, 48, 0.801658),
    ("2x2", 0.2, 0.95, 0.8, 0.9, 0.025, 30, 0.900340),
    ("2x2", 0.3, 0.95, 0.8, 0.8, 0.05, 38, 0.804668),
    ("2x2", 0.3, 1.05, 1.25, 0.8, 0.025, 48, 0.812846),
    ("3x6x3", 0.3, 0.95, 0.8, 0.8, 0.025, 48, 0.809985),
    ("4x4", 0.2, 0.9, 0.8, 0.9, 0.025, 64, 0.917272),
    ("2x2x4", 0.45, 0.95, 0.8, 0.8, 0.025, 50, 0.802656),
    ("2x3x3", 0.3, 0.9, 0.8, 0.8, 0.025, 75, 0.804699),
]
# The first two treatments of a Williams design: t, subjects, depth, difference, variance, df,
# power; then the least subjects for 0.8, for 0.9, and for 0.8 with alpha / (t − 1).
SUPERIORITY = [
    (2, 12, 0, 0.5, 0.166667, 10, 0.198646, [(66, 0.807569), (88, 0.906483), (66, 0.807569)]),
    (3, 12, 0, 1, 0.166667, 20, 0.644605, [(18, 0.828667), (24, 0.923295), (24, 0.869242)]),
    (3, 12, 1, 1, 0.208333, 18, 0.545147, [(24, 0.856981), (30, 0.925334), (30, 0.873158)]),
    (4, 12, 0, 1, 0.166667, 30, 0.659309, [(20, 0.874019), (24, 0.926930), (24, 0.840003)]),
    (4, 12, 1, 1, 0.183333, 27, 0.614843, [(20, 0.840841), (24, 0.901852), (28, 0.865419)]),
    (4, 12, 2, 1, 0.337037, 24, 0.379833, [(36, 0.839775), (44, 0.905219), (44, 0.806446)]),
    (4, 24, 0, 0.5, 0.0833333, 66, 0.400212, [(64, 0.803401), (88, 0.910573), (88, 0.817055)]),
    (4, 24, 1, 0.5, 0.0916667, 63, 0.369477, [(72, 0.812496), (96, 0.908494), (96, 0.813784)]),
    (5, 20, 0, 0.75, 0.100000, 72, 0.648042, [(30, 0.821157), (40, 0.915104), (50, 0.889100)]),
    (5, 20, 1, 0.75, 0.105556, 68, 0.623932, [(30, 0.800128), (40, 0.900328), (50, 0.869053)]),
    (6, 18, 0, 1, 0.111111, 80, 0.842272, [(18, 0.842272), (24, 0.929724), (30, 0.894551)]),
    (6, 18, 1, 1, 0.115079, 75, 0.828922, [(18, 0.828922), (24, 0.921112), (30, 0.881570)]),
    (6, 18, 2, 1, 0.221079, 70, 0.554747, [(36, 0.848421), (48, 0.932918), (48, 0.808121)]),
]


def six(value):
    return pytest.approx(value, rel=5e-6)


@pytest.mark.parametrize(("design", "cv", "for_80", "for_90"), EQUIVALENCE)
def test_equivalence(design, cv, for_80, for_90):
    for target, (subjects, power) in ((0.8, for_80), (0.9, for_90)):
        found = vatican.power(
            sequences=DESIGNS[design], test="equivalence", ratio=0.95, cv=cv, power=target
        )
        assert (found.subjects, found.power) == (subjects, six(power))


@pytest.mark.parametrize(("design", "cv", "ratio", "groups", "power"), UNEQUAL)
def test_unequal_groups_and_edges(design, cv, ratio, groups, power):
    found = vatican.power(
        sequences=DESIGNS[design], test="equivalence", ratio=ratio, cv=cv, groups=groups
    )
    assert found.power == six(power)


@pytest.mark.parametrize(
    ("design", "groups", "cv", "df", "variance", "power"),
    [  # by least squares: PowerTOST overstates these variances
        ("3x6x3", [3, 3, 3, 3, 2, 2], 0.2, 28, 0.125490, 0.756808),
        ("3x6x3", [8, 7, 7, 6, 5, 3], 0.3, 68, 0.0561186, 0.776749),
        ("4x4", [6, 5, 4, 3], 0.2, 48, 0.113212, 0.807395),
        ("2x3x3", [12, 10, 7], 0.3, 55, 0.0529197, 0.798473),
    ],
)
def test_several_unequal_groups(design, groups, cv, df, variance, power):
    labels = sorted(set(DESIGNS[design]) - {","})
    rows = [[*map(labels.index, row)] for row in DESIGNS[design].split(",")]
    copies = [row for row, group in zip(rows, groups, strict=True) for _ in range(group)]
    variances = vatican.efficiency(copies, 0).variances
    found = vatican.power(
        sequences=DESIGNS[design], test="equivalence", ratio=0.95, cv=cv, groups=groups
    )
    assert (variances[0, 1], found.df) == (six(variance), df)
    assert found.variance == pytest.approx(variances.max())
    limit = math.log(1.25)
    asked = question("equivalence", math.log(0.95), -limit, limit, sd=math.log1p(cv**2) ** 0.5)
    assert asked.power(variances[0, 1], df) == six(power)


@pytest.mark.parametrize(
    ("design", "cv", "ratio", "margin", "target", "alpha", "subjects", "power"), NON_INFERIORITY
)
def test_non_inferiority(design, cv, ratio, margin, target, alpha, subjects, power):
    asked = {"cv": cv, "ratio": ratio, "margin": margin, "power": target, "alpha": alpha}
    found = vatican.power(sequences=DESIGNS[design], test="non-inferiority", **asked)
    assert (found.subjects, found.power) == (subjects, six(power))


def williams(t):
    first = [(j + 1) // 2 if j % 2 else -j // 2 for j in range(t)]
    square = ["".join("ABCDEF"[(x + i) % t] for x in first) for i in range(t)]
    return square + [row[::-1] for row in square] * (t % 2)


@pytest.mark.parametrize(
    ("t", "subjects", "depth", "difference", "variance", "df", "power", "least"), SUPERIORITY
)
def test_superiority(t, subjects, depth, difference, variance, df, power, least):
    """In these designs no pair is worse than the first two treatments."""
    asked = {"sequences": williams(t), "depth": depth, "difference": difference, "sd": 1}
    found = vatican.power(subjects=subjects, **asked)
    assert (found.variance, found.df, found.power) == (six(variance), df, six(power))
    aims = [{"power": 0.8}, {"power": 0.9}, {"power": 0.8, "correction": "bonferroni"}]
    for aim, (needed, reached) in zip(aims, least, strict=True):
        found = vatican.power(reference="A", **aim, **asked)
        assert (found.subjects, found.power) == (needed, six(reached))
        assert found.williams.subjects == needed


def question(test, effect, lower=0, upper=0, sd=1, alpha=0.05):
    return Hypothesis(
        test=test, ratios=False, effect=effect, sd=sd, lower=lower, upper=upper, alpha=alpha
    )


@pytest.mark.parametrize("df", [1, 2, 5, 40, 3_000, 10**7])
def test_the_quadrature_far_from_the_usual_values(df):
    for alpha, shift in itertools.product((0.3, 0.025, 1e-5), (0.1, 2, 6)):
        c = stats.t.isf(alpha, df)
        one_sided = question("non-inferiority", 0, -shift, math.inf, alpha=alpha).power(1, df)
        assert one_sided == pytest.approx(stats.nct.sf(c, df, shift), abs=1e-8)

        def inside(q, c=c, shift=shift):
            u = math.sqrt(special.chdtri(df, 1 - q) / df)
            return special.ndtr(shift - c * u) - special.ndtr(c * u - 2 * shift)

        last = stats.chi2.cdf(df * (1.5 * shift / c) ** 2, df)
        both = question("equivalence", 0, -shift, 2 * shift, alpha=alpha).power(1, df)
        assert both == pytest.approx(integrate.quad(inside, 0, last, epsabs=1e-7)[0], abs=1e-6)
