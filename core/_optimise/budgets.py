"""How much each search may do, and why. Budgets count steps, never seconds.

So a design is the same on every machine. Together they keep the searches for one design to about
a second. A change here changes designs, and so the schedule that a seed gives.
"""


# The most treatments for each method.

MAX_TALLIED = 1500
"""Beyond this, t × t tables of counts take too much memory, and only formulae and bases remain."""

MAX_WALKED = 64
"""A step of a tabu search, or the model of one design, costs t³: beyond this too few fit in."""

MAX_BEAMED = 40
"""The beam for base rows with given differences must widen with t, and beyond this is too dear."""

MAX_REGROUPED = 12
"""Beyond this the rows that regrouping tries are too small a share of all rows to find a gain."""

MAX_RELABELLED = 32
"""Trying every exchange of two labels of a stratum costs t⁴: beyond this too few rounds fit in."""

FEW_TREATMENTS = 8
"""Up to here one row is a large share of a run and searches are cheap, so more starts are tried."""

MANY_TREATMENTS = 16
"""Beyond this, candidates of one kind differ less and cost more, so one is taken."""

# The most periods.

MAX_REARRANGED = 16
"""A base row has about 3p²/2 rearrangements; beyond this the tabu search cannot survey them."""

MAX_MEETING = 64
"""Meetings cost p² for each row. In longer rows pairs meet so often that chance will do."""

# The most runs of t subjects.

SWAPPED_RUNS = 6
"""So many last runs have freedom enough to even out the whole, and swaps keep to them."""

AMPLE_RUNS = 24
"""With more, even pairs bring a design close to the ceiling, and a short run cannot spoil it."""

MAX_REWORKED_RUNS = 40
"""With more, work on the last runs is lost in the whole: it is neither regrouped nor cut down."""

# The largest designs for each method.

MAX_COMPARED_CELLS = 1_000_000
"""With p = t, several candidates are held and counted at once only up to so many cells."""

MAX_COMPARED_INCIDENCES = 4_000_000
"""With p < t, counting meetings takes an n × t table for each candidate: at most this large."""

MAX_MODELLED_CELLS = 200_000
"""In a larger design the counts alone tell candidates apart, and cost far less than the model."""

MAX_SWAPPED_PAIRS = 1_000_000
"""A search by exchanges starts by tallying np² pairs of cells; beyond this that is all its time."""

MAX_OPTIMISED_EFFECTS = 1500
"""With more effects in the model, judging even a few designs takes seconds: none is optimised."""

MAX_LEVELLED_CELLS = 5_000_000
"""Evening the replication of a short run takes some 200 bytes a cell: beyond, a formula serves."""

MAX_WIDE_TABLE = 25_000_000
"""A table by period and treatment with more entries is kept in narrow integers, to save memory."""

MAX_POOLED_COUNTS = 5_000_000
"""Strata are counted afresh for each option, in cells and in tables: more would take seconds."""

MAX_SPLIT_ROWS = 400
"""A step of the search for a split surveys n² exchanges of rows; beyond this too few fit in."""

MAX_MENDED_COUNTS = 100_000
"""A step of mending strata prices every count for every row; beyond this too few steps fit in."""

MAX_ROWWISE_CELLS = 2000
"""Building row by row takes a step of Python for each cell, so only so many cells are built so."""

MAX_RIVAL_CELLS = 600
"""The same, where the rows built only rival a cut square that is at hand already."""

# Work, in elements of arrays that are touched.

STEP_WORK = 30_000
"""What the calls to numpy in one step of a search cost, however small their arrays."""

TABU_WORK = 24_000_000
"""For the tabu search on base rows: up to 800 steps, a fraction of a second."""

SWAP_WORK = 30_000_000
"""For the tabu search by swaps: up to 1,000 steps, a fraction of a second."""

REGROUP_WORK = 500
"""Steps of regrouping, times t + 2. A step takes a few milliseconds, and more as t grows."""

DEVELOPED_WORK = 16_000_000
"""For the optimiser's search among translates of base rows: about a third of a second."""

EXCHANGE_WORK = 10_000_000
"""For the optimiser's search by exchanges: about as long again."""

SPLIT_WORK = 15_000_000
"""For each design that is to be split among strata: up to 500 steps, a fraction of a second."""

RELABELLING_WORK = 20_000_000
"""For relabelling strata against one another: a few hundred steps, a fraction of a second."""

MENDING_WORK = 20_000_000
"""For mending strata row by row: up to 600 steps, a fraction of a second."""

JUDGING_WORK = 100_000
"""For counting and modelling the designs that one search met: a small part of the search's own."""

BEAM_WORK = 1_000_000
"""For a beam search row by row: its width is this over cells × t."""

WIDEST_BEAM = 64
"""Each row is chosen with no view of the next, so finding the very best one is not worth more."""

FULL_EFFORT_CELLS = 48
"""A design with fewer cells has few rivals, and gets that share of the work."""


def designs_judged(t: int, p: int, n: int) -> int:
    """How many designs of this size are worth judging after one search."""
    return 1 + JUDGING_WORK // (n * p + 4 * t * t)


def beam_width(cells: int, t: int) -> int:
    """The width of the beam when so many cells are built row by row."""
    return 1 + min(WIDEST_BEAM, BEAM_WORK // (cells * t))
