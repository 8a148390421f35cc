"""R: a script that fits a mixed model to the long file, with carry-over coded as `analyse` does."""

from __future__ import annotations

import json
from collections.abc import Iterator

import vatican
from vatican.exporters._csv import write_rows

_OPTIONS = {
    "response": "the column of results in the long file",
    "depth": "how many periods carry-over lasts",
}

_SCRIPT = """\
# A mixed model for a crossover trial: random subjects; fixed periods, treatments and carry-over.
# {advice}
# Run it in the folder of the data: Rscript {script}

file <- {file}
response <- {response}
reference <- {reference}
depth <- {depth} # Carry-over lasts so many periods. Take it from the protocol, not from a test.
logarithms <- {log}
level <- {level}

d <- read.csv(file, colClasses = "character", na.strings = character(), check.names = FALSE,
              encoding = "UTF-8")
names(d)[1] <- sub("^\\ufeff", "", names(d)[1])
for (name in c("subject", "period", "treatment", response))
  if (!name %in% names(d)) stop(file, " has no column called ", name)
if ("status" %in% names(d)) d <- d[!d[["status"]] %in% c("dropped", "spare"), ]
d <- d[d[["treatment"]] != "", ]
y <- suppressWarnings(as.numeric(d[[response]]))
unread <- is.na(y) & !trimws(d[[response]]) %in% c("", "NA")
if (any(unread)) stop("These responses are not numbers: ", toString(unique(d[[response]][unread])))
if (logarithms && any(y <= 0, na.rm = TRUE)) stop("Logarithms need responses above 0")
session <- if ("session" %in% names(d)) d[["session"]] else 1
period <- as.integer(d[["period"]])
visit <- function(lag) paste(d[["subject"]], session, period - lag)
if (anyDuplicated(visit(0))) stop("Some visits have several rows. Give one row for each.")
treatment <- factor(d[["treatment"]], sort(unique(d[["treatment"]]), method = "radix"))
if (!is.null(reference)) treatment <- relevel(treatment, reference)
indicators <- function(x) outer(as.integer(x), seq_len(nlevels(x)), "==") + 0

# Nothing carries over into a first period, from a missing visit or from another session. Those
# visits stay in, with zeros; a visit without a response still carries over into the next.
X <- indicators(factor(paste(session, period)))
for (lag in seq_len(depth)) {{
  carried <- indicators(treatment[match(visit(lag), visit(0))])
  X <- cbind(X, replace(carried, is.na(carried), 0))
}}
others <- ncol(X)
X <- cbind(X, indicators(treatment)[, -1, drop = FALSE])[!is.na(y), , drop = FALSE]
decomposed <- qr(X) # lme refuses the columns that earlier ones make redundant.
kept <- sort(decomposed$pivot[seq_len(decomposed$rank)])
if (sum(kept > others) < nlevels(treatment) - 1) stop("Not all differences are estimable")
visits <- data.frame(y = if (logarithms) log(y) else y, subject = d[["subject"]])[!is.na(y), ]
visits$X <- X[, kept, drop = FALSE][, -1, drop = FALSE]

fit <- nlme::lme(y ~ X, random = ~ 1 | subject, data = visits)

found <- tail(summary(fit)$tTable, nlevels(treatment) - 1)
reach <- qt((1 + level) / 2, found[, "DF"]) * found[, "Std.Error"]
differences <- data.frame(
  treatment = levels(treatment)[-1], reference = levels(treatment)[1], estimate = found[, "Value"],
  se = found[, "Std.Error"], df = found[, "DF"], p = found[, "p-value"],
  lower = found[, "Value"] - reach, upper = found[, "Value"] + reach, row.names = NULL
)
if (logarithms)
  differences[c("ratio", "ratio_lower", "ratio_upper")] <-
    exp(differences[c("estimate", "lower", "upper")])
print(differences, digits = 4)
print(nlme::VarCorr(fit))
"""


def write(document: vatican.Document, target: vatican.Target) -> None:
    if document.kind == "analysis" and not document.results:
        raise vatican.InputError(
            "The R script is for one response from several subjects in a known order. Analyse one "
            "at a time, or write .html or .xlsx."
        )
    if document.rows.size and document.rows.shape[1] == 1:
        raise vatican.InputError("Parallel groups need no mixed model: each subject has one visit.")
    settings = _of_analysis(document, target) if document.results else _of_plan(document, target)
    with target.open() as stream:
        stream.write(_SCRIPT.format(script=json.dumps(target.path.name), **settings).encode())


def _of_analysis(document: vatican.Document, target: vatican.Target) -> dict[str, object]:
    """The data go beside the script as they were analysed, whatever form their file had."""
    results, name = document.results, f"{target.path.stem}.data.csv"
    assert results is not None
    if target.options:
        raise vatican.InputError("An analysis has its own response and depth. Give no options.")
    if all(visit[1:3] == (1, 1) for visit in results.visits):
        raise vatican.InputError("Parallel groups need no mixed model: each subject has one visit.")
    if document.model and not document.model.additive:
        target.notice(f"It fits additive carry-over, not the {document.model.name} model.")
    rows = ((*v[:4], "" if v[4] is None else f"{v[4]:.15g}") for v in results.visits)
    with target.open(name) as stream:
        write_rows([("subject", "session", "period", "treatment", "response"), *rows], stream)
    return {
        "advice": f"The data are {_string(results.response)}, with one row for each visit.",
        "file": _string(name),
        "response": _string("response"),
        "reference": _string(results.reference),
        "depth": results.depth,
        "log": str(results.log).upper(),
        "level": results.level,
    }


def _of_plan(document: vatican.Document, target: vatican.Target) -> dict[str, object]:
    """Before there are results. It names no treatment, so a blinded trial may have it too."""
    periods = document.rows.shape[1] // document.sessions
    usual = document.model.depth if document.model else int(periods > 2)
    if not (depth := target.options.get("depth", str(usual))).isascii() or not depth.isdecimal():
        raise vatican.InputError(f"The option depth is a whole number, not {depth!r}.")
    which = "unblinded long file" if document.kind == "staff" else "long file"
    which += f" of list {document.list_id}" * bool(document.list_id)
    return {
        "advice": f"Add a column of results to the {which}, and name both below.",
        "file": _string(f"{target.path.stem}.long.csv"),
        "response": _string(target.options.get("response", "response")),
        "reference": "NULL # The first treatment in character order, or a name in quotes.",
        "depth": int(depth),
        "log": "FALSE",
        "level": 0.95,
    }


def _string(text: str) -> str:
    """An R string in ASCII, which means the same in every locale."""
    plain = (c if " " <= c <= "~" and c not in '"\\' else f"\\U{{{ord(c):x}}}" for c in text)
    return '"' + "".join(plain) + '"'


@vatican.hookimpl
def vatican_exporters() -> Iterator[vatican.Exporter]:
    yield vatican.Exporter(
        name="r",
        title="R script for a mixed model",
        suffixes=(".r",),
        write=write,
        options=_OPTIONS,
        kinds=("schedule", "staff", "analysis"),
    )
