"""The role that a column's heading gives it: subject, period, treatment and so on."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import filterfalse

_PLACES = "site centre center clinic hospital country study cohort group grp zentrum gruppe"
# For each role, the usual headings from the surest to the least sure, as `key` spells them.
# They include the CDISC variable names and some German, French, Spanish, Italian and Dutch.
_ROLES = {
    "subject": (
        "subject subj usubjid subjid participant patient panelist panellist assessor judge "
        "consumer volunteer respondent taster proband probandin teilnehmer versuchsperson vp "
        "sujet sujeto paciente participante soggetto paziente proefpersoon deelnemer "
        "catador panelista juge degustateur prufer",
        "id pid sid ptid patid sub sbj pt pat ppt pp record person user rater player animal cow "
        "dog rat mouse rabbit horse pig individual unit case randomization randomisation rand",
        "name initials code number no nr row obs",
    ),
    "period": (
        "period aperiod periode periodo per prd",
        "visit visitnum avisit avisitn visite visita besuch session sitzung sesion position pos "
        "serving servingorder servingposition presentation presentationorder occasion",
        "order trial round phase stage week day time timepoint block run step slot rank rang",
    ),
    "session": (
        "session sitting sitzung sesion seance sessione sessao sessie",
        "visit day replicate rep",
    ),
    "treatment": (
        "treatment trt treat trtmt tmt tx trta behandlung traitement tratamiento tratamento "
        "trattamento behandeling actualtreatment treatmentreceived",
        "trtp condition cond product drug formulation intervention diet stimulus bedingung "
        "produkt produit producto medication regimen therapy technique",
        "sample dose arm method interface task item variant probe echantillon muestra",
    ),
    "sequence": (
        "sequence seq treatmentsequence trtseqp trtseqa sequenz secuencia sequenza reihenfolge "
        "order ordre orden volgorde treatmentorder conditionorder servingorder presentationorder",
    ),
    "place": (_PLACES,),
    "stratum": (
        _PLACES + " block square stratum strata panel batch experiment replicate sex gender",
    ),
    "code": ("code kitcode blindingcode",),
    "count": ("n count frequency freq subjects participants patients size",),
    "other": (
        "status age weight height date note comment remark total score outcome response reason "
        "periodsdone",
    ),
}
_RANKS = {
    role: {word: rank for rank, words in enumerate(tiers) for word in words.split()}
    for role, tiers in _ROLES.items()
}
_ORDERS = {"sequence": (["order"], ["sequence"]), "period": (["order"], ["position"])}
TOTALS = {"total", "totals", "grandtotal", "sum", "mean", "average", "summe", "gesamt"}
_FILLERS = {"id", "no", "nr", "num", "number", "code", "name", "label", "index", "idx", "of", "n"}
_QUALIFIERS = re.compile(
    "^(study|trial|test|unique|assigned|allocated)|(given|received|assigned|group|arm|type|level)$"
)
_COUNTER = re.compile(
    "(n|no|nr|index|row|obs|(trial|rep|repeat|replicate|repetition|reading|duplicate)"
    "s?(n|no|nr|num|number|index|id|count)?|.*this(n|repn|trialn|index))"
)
_ROMAN = "i ii iii iv v vi vii viii ix x xi xii xiii xiv xv xvi xvii xviii xix xx"
_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth"
_CARDINALS = "one two three four five six seven eight nine ten eleven twelve"
_NUMBER_WORDS = {w: n for s in (_ROMAN, _ORDINALS, _CARDINALS) for n, w in enumerate(s.split(), 1)}


def _words(heading: str) -> list[str]:
    plain = "".join(filterfalse(unicodedata.combining, unicodedata.normalize("NFKD", heading)))
    return re.findall(r"[^\W\d_]+|\d+", re.sub("(?<=[a-z])(?=[A-Z])", " ", plain).casefold())


@lru_cache(maxsize=4096)
def key(heading: str) -> str:
    """Reduce "Subject ID", "subject_no" and "SUBJECT (coded)" alike to "subject"."""
    words = _words(re.sub(r"(?<=\w)\s*[(\[].*[)\]]$", "", heading))
    return "".join([word for word in words if word not in _FILLERS] or words[:1])


def rank(heading: str, role: str) -> int | None:
    """How surely a heading names a role: 0 is the surest, and None is not at all."""
    word, ranks = key(heading), _RANKS[role]
    forms = (word, word.removesuffix("s"), re.sub("(id|no|nr|num|number|code|name)$", "", word))
    found = next((ranks[form] for form in forms if form in ranks), None)
    bare = _QUALIFIERS.sub("", word)  # "Study period" is a period, though "Period" is surer
    if found is None and ranks.get(bare, 2) < 2:
        return ranks[bare] + 1
    if found is None and role in _ORDERS and _words(heading)[-1:] in _ORDERS[role]:
        return len(_ROLES[role])  # "maze order"
    return found


def names(heading: str, *roles: str) -> bool:
    """Whether a heading names one of these roles, or with none given, any role."""
    return any(rank(heading, role) is not None for role in roles or _RANKS)


def best_column(header: Sequence[str], role: str, *, exactly: bool = True) -> list[int]:
    """The columns that name a role most surely.

    "period" beats "period no.", unless not `exactly`, and both beat the look-alike "periods".
    """
    ranks = {}
    for at, cell in enumerate(header):
        if (found := rank(cell, role)) is not None:
            plural = key(cell) not in _RANKS[role] and key(cell)[:-1] in _RANKS[role]
            ranks[at] = (found + 1.5 * plural, exactly and "".join(_words(cell)) != key(cell))
    return [at for at, found in ranks.items() if found == min(ranks.values())]


def is_number(cell: str) -> bool:
    return re.fullmatch(r"-?\d{1,15}(?:[.,]\d+)?", cell) is not None


@lru_cache(maxsize=4096)
def numbered(text: str) -> tuple[str, int] | None:
    """Split "Period 3", "P3", "3rd period", "Period III" or "3.0" into a stem and a number."""
    words = _words(re.sub(r"(?<=\d)[.,]0+$|(?<=\d)(?:st|nd|rd|th)\b|(?<=\d)\s*\(.*\)$", "", text))
    digits = [word for word in words if word.isdecimal()]
    found = digits or [word for word in words if word in _NUMBER_WORDS]
    if len(found) != 1 or len(found[0]) > 15:
        return None
    stem = "".join(word for word in words if word != found[0] and word not in _FILLERS)
    number = int(found[0]) if digits else _NUMBER_WORDS[found[0]]
    return stem, -number if re.search(r"(?:^| )[-−]\d", text) else number


def find(header: Sequence[str], wanted: str) -> list[int]:
    """The columns with this heading, spelt exactly so or else apart from case and spacing."""
    exact = [i for i, cell in enumerate(header) if cell == wanted]
    goal, *cells = (re.sub(r"[\s_]", "", text.casefold()) for text in (wanted, *header))
    return exact or [i for i, cell in enumerate(cells) if header[i] and cell == goal]


def families(header: Sequence[str]) -> dict[str, list[int]]:
    """Sets of numbered headings, such as Period 1 to Period 4, in the order of their numbers."""
    found: dict[str, dict[int, int]] = {}
    for at, cell in enumerate(header):
        if (parts := numbered(cell)) and parts[0] != "unnamed":
            found.setdefault(parts[0], {})[at] = parts[1]
    return {
        stem: sorted(numbers, key=numbers.__getitem__)
        for stem, numbers in found.items()
        if len(set(numbers.values())) == len(numbers) > 1
    }


def session_families(header: Sequence[str]) -> dict[str, list[list[int]]]:
    """Sets of headings such as Session 1 Period 2, as the columns of each session."""
    found: dict[str, dict[tuple[int, int], int]] = {}
    for at, cell in enumerate(header):
        parts = re.fullmatch(
            r"(\D*?)([a-z]+) (\d{1,4}) ([a-z ]+) (\d{1,4})(\D*)", " ".join(_words(cell))
        )
        if parts and (parts[2] in ("s", "rep", "replicate") or names(parts[2], "session")):
            inner = "" if parts[4] == "p" or says_period(parts[4]) else parts[4]
            stem = (parts[1] + inner + parts[6]).replace(" ", "")
            found.setdefault(stem, {})[int(parts[3]), int(parts[5])] = at
    grids = {}
    for stem, places in found.items():
        sessions, periods = (sorted(set(numbers)) for numbers in zip(*places, strict=True))
        if len(places) == len(sessions) * len(periods) > 1:
            grids[stem] = [[places[s, j] for j in periods] for s in sessions]
    return grids


def is_counter(heading: str) -> bool:
    """Whether a heading is that of a count of trials or repeats, such as PsychoPy's thisN."""
    return _COUNTER.fullmatch("".join(_words(heading))) is not None


def counts_trials(heading: str) -> bool:
    """Whether a heading is that of a counter which follows the order of time."""
    word = "".join(_words(heading))
    return is_counter(heading) and bool(re.search("^trials?(?!this)|thisn$", word))


def says_period(stem: str) -> bool:
    return names(stem, "period") or "period" in stem


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are 1, 2, 3, ... or 0, 1, 2, ..., as row and column numbers are."""
    starts = (0, 1) if len(cells) > 1 else ()
    return any(all(c.rstrip(".):") == str(i) for i, c in enumerate(cells, n)) for n in starts)
