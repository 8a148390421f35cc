"""`analyse` against R's lm, and the exported script in real R."""

import csv

import numpy as np
import pytest

import vatican

pytestmark = pytest.mark.filterwarnings("ignore::vatican.VaticanWarning")

LM = """
d <- read.csv("data.csv", stringsAsFactors = TRUE)
if (is.null(d$session)) d$session <- 1
d$time <- factor(paste(d$session, d$period))
terms <- c("treatment", "time")
for (k in seq_len(DEPTH)) {
  before <- d$treatment[match(paste(d$subject, d$session, d$period - k),
                              paste(d$subject, d$session, d$period))]
  coded <- contr.sum(4)[as.integer(before), ]
  d[[paste0("lag", k)]] <- replace(coded, is.na(coded), 0)
  d[[paste0("gap", k)]] <- 0 + (is.na(before) & d$period > k)
  terms <- c(terms, paste0("lag", k))
}
terms <- c(terms, "subject")
gaps <- grep("^gap", names(d), value = TRUE)
fit <- lm(reformulate(c(terms, gaps), "score"), d)
show(t(cbind(coef(summary(fit))[2:4, c(1, 2, 4)], confint(fit)[2:4, ])))
show(t(as.matrix(drop1(fit, terms, test = "F")[-1, c(5, 1, 6)])))
worst <- abs(rstudent(fit))[which.max(abs(resid(fit)))]
show(c(sigma(fit), df.residual(fit), worst, 2 * pt(-worst, df.residual(fit) - 1) * nobs(fit)))
x <- model.matrix(fit)[, !is.na(coef(fit))]
for (a in levels(d$treatment)) {
  w <- setNames(numeric(ncol(x)), colnames(x))
  w[grep("^subject", names(w))] <- 1 / nlevels(d$subject)
  w[grep("^time", names(w))] <- 1 / nlevels(d$time)
  w[names(w) %in% c("(Intercept)", paste0("treatment", a))] <- 1
  show(c(sum(w * na.omit(coef(fit))), sqrt(w %*% vcov(fit, complete = FALSE) %*% w)))
}
"""


@pytest.mark.parametrize(("depth", "gaps", "sessions"), [(0, True, 1), (1, False, 1), (2, True, 2)])
def test_least_squares(trial, write, r, depth, gaps, sessions):
    found = vatican.analyse(write(trial(gaps=gaps, sessions=sessions)), "score", depth=depth)
    differences, tests, residual, *means = r(LM.replace("DEPTH", str(depth)))
    ours = [x for d in found.differences for x in (d.estimate, d.se, d.p, d.lower, d.upper)]
    assert ours == pytest.approx(differences, rel=1e-8)
    assert [x for t in found.tests for x in (t.f, t.df1, t.p)] == pytest.approx(tests, rel=1e-8)
    assert [found.residual_sd, found.df] == pytest.approx(residual[:2])
    size, chance = residual[2:]
    assert (f"lies {size:.2g} standard" in " ".join(found.notes)) == (chance < 0.01)
    np.testing.assert_allclose([[m.estimate, m.se] for m in found.means], means)


@pytest.mark.usefixtures("nlme")
def test_the_script_of_an_analysis_codes_carry_over_rightly(trial, write, r, run):
    """The same columns with fixed subjects must give what `analyse` gave."""
    names = {"A": 'Tea "é"', "B": "NA", "C": "007", "D": "x\\y"}
    visits = [v | {"treatment": names[v["treatment"]]} for v in trial(gaps=True, sessions=2)]
    asked = {"depth": 2, "log": True, "reference": names["A"], "missing": ["?"]}
    found = vatican.analyse(write(visits), "score", **asked)
    assert [path.name for path in vatican.export(found, "mixed.R")] == ["mixed.data.csv", "mixed.R"]
    fixed, mixed, ratios = r(
        'source("mixed.R")\n'
        "show(t(tail(coef(summary(lm(y ~ subject + X, visits))), 3)[, 1:2]))\n"
        "show(differences$estimate); show(differences$ratio)"
    )
    ours = sorted(found.differences, key=lambda d: d.treatment)
    assert fixed == pytest.approx([x for d in ours for x in (d.estimate, d.se)])
    assert mixed == pytest.approx([d.estimate for d in ours], abs=ours[0].se / 2)
    assert ratios == pytest.approx(np.exp(mixed))


@pytest.mark.usefixtures("nlme")
def test_the_script_of_a_schedule_reads_its_long_file(r, run, folder, write):
    asked = ["--treatments", 3, "--subjects", 12, "--seed", 1, "--option", "response=pain score"]
    assert run("schedule", *asked, "-o", "trial.long.csv", "-o", "trial.R").exit_code == 0
    with (folder / "trial.long.csv").open(encoding="utf-8") as file:
        visits = [*csv.DictReader(file)]
    chance = np.random.default_rng(2)
    for visit in visits:
        carried = 5 * (visit["previous_1"] == "C") + 2 * (visit["treatment"] == "B")
        visit["pain score"] = int(visit["subject"][1:]) + carried + chance.normal() / 10
    write(visits, "trial.long.csv")
    estimates, errors, (subjects, residual) = r(
        'source("trial.R"); show(differences$estimate); show(differences$se)\n'
        "show(as.numeric(nlme::VarCorr(fit)[, 1]))"
    )
    assert estimates == pytest.approx([2, 0], abs=0.15)
    model = vatican.Model(subject_variance=subjects / residual)
    variance = vatican.efficiency(vatican.read_schedule("trial.long.csv").rows, model=model)
    assert errors == pytest.approx([(variance.mean_variance * residual) ** 0.5] * 2, rel=1e-4)
