"""Everything that is needed to write a rule, an operator that scripts can name, in Python.

Start with `help(rule)`, which has a whole example, and `help(Site)`. For compiled speed, see `help(kernel)`. The
shipped toolbox uses nothing but this module, and docs/writing-a-rule.md explains it.

A chunk is one of a script's memories, such as a population. Many runs advance at once, and each has one or more groups
of agents; a lane is one group of one run. A `Step` is a function without arguments that does a rule's work for a cycle.

The annotation of a rule's argument says what a script must give:

- a chunk: `State` (an agent's), `StateSet` (a pool), `Candidate` (a generated one);
- a number: `Fraction`, `Positive`, `NonNegative`, `Count`;
- a number or a formula: `VaryingFraction`, `VaryingPositive`, `VaryingNonNegative`;
- another rule: `Generator`, `Selection`, `Recombination`, `Mutation`;
- a row of the case: `Heuristic`;
- a way to bring values back within their bounds: `Mending`.

`LEVEL`, `COST`, `VIOLATION`, `MAKER` and `F` are the columns of `States.tags`. `RANDOM`, `CLIP`, `REFLECT`, `WRAP` and
`MIDWAY` are the ways of `mend`.
"""

from typing import Annotated, Any

from cgo._components.arrays import (
    COST,
    LEVEL,
    MAKER,
    VIOLATION,
    Box,
    F,
    Floats,
    Ints,
    Neighbours,
    States,
    Work,
    agents,
    ahead,
    as_good,
    best_of,
    copy_row,
    copy_state,
    dominates,
    lanes,
    matching_group,
    origin_of,
    own_slot,
    rank,
    set_aside,
    stream,
    worst_of,
)
from cgo._components.declarations import ANY_TYPE, Nested, Reads, Relies, RowOfCase, Schema, Varies, rule
from cgo._components.kernels import Step, accessor, elementwise, inline, kernel, sequence
from cgo._components.powers import quick_power
from cgo._components.random import (
    Stream,
    below,
    between,
    cauchy,
    fill_words,
    normal,
    other_than,
    reserve,
    shuffle_start,
    two_at,
    uniform,
    word,
)
from cgo._components.variation import (
    CLIP,
    MIDWAY,
    RANDOM,
    REFLECT,
    WRAP,
    Mending,
    contest,
    cross,
    draw_distinct,
    mend,
    mend_row,
    mending_code,
)
from cgo._engine.door import Finished, Probe
from cgo._engine.formulas import rules as _words  # noqa: F401  (declares `formula` and its kin before any other rule)
from cgo._engine.frames import Frame
from cgo._engine.site import Landscape, Parents, Part, Site
from cgo._engine.space import Grouping
from cgo._language.plan import Facts

State = Annotated[States, Reads(("agent",))]
"""An argument that names an agent's chunk: one state to an agent."""
StateSet = Annotated[States, Reads()]
"""An argument that names a group's chunk, a view, a peers view or a shared chunk."""
Candidate = Annotated[States, Reads(("generated",))]
"""An argument that names a generated chunk."""
Heuristic = Annotated[int, RowOfCase()]
"""An argument that names a heuristic of the case. The rule gets its place in the case."""

Generator = Annotated[Part, Nested("generate")]
"""An argument that is a rule which generates candidates."""
Selection = Annotated[Part, Nested("select")]
"""An argument that is a rule which selects a parent."""
Recombination = Annotated[Part, Nested("recombine")]
"""An argument that is a rule which recombines parents."""
Mutation = Annotated[Part, Nested("mutate")]
"""An argument that is a rule which mutates a child."""

Fraction = Annotated[float, Schema(minimum=0, maximum=1)]
"""An argument that is a number from 0 to 1."""
Positive = Annotated[float, Schema(exclusiveMinimum=0, maximum=1e12)]
"""An argument that is a number above 0, and at most 1e12."""
NonNegative = Annotated[float, Schema(minimum=0, maximum=1e12)]
"""An argument that is a number from 0 to 1e12."""
Count = Annotated[int, Schema(minimum=1, maximum=10_000)]
"""An argument that is a whole number from 1 to 10,000."""

VaryingFraction = Annotated[Any, Varies(minimum=0, maximum=1)]
"""A number from 0 to 1 that a script may give as a formula. The rule gets an array that the engine keeps up to date."""
VaryingPositive = Annotated[Any, Varies(exclusiveMinimum=0, maximum=1e12)]
"""As `VaryingFraction`, for a number above 0."""
VaryingNonNegative = Annotated[Any, Varies(minimum=0, maximum=1e12)]
"""As `VaryingFraction`, for a number of at least 0."""

__all__ = [
    "ANY_TYPE",
    "CLIP",
    "COST",
    "LEVEL",
    "MAKER",
    "MIDWAY",
    "RANDOM",
    "REFLECT",
    "VIOLATION",
    "WRAP",
    "Box",
    "Candidate",
    "Count",
    "F",
    "Facts",
    "Finished",
    "Floats",
    "Fraction",
    "Frame",
    "Generator",
    "Grouping",
    "Heuristic",
    "Ints",
    "Landscape",
    "Mending",
    "Mutation",
    "Neighbours",
    "Nested",
    "NonNegative",
    "Parents",
    "Part",
    "Positive",
    "Probe",
    "Reads",
    "Recombination",
    "Relies",
    "Selection",
    "Site",
    "State",
    "StateSet",
    "States",
    "Step",
    "Stream",
    "VaryingFraction",
    "VaryingNonNegative",
    "VaryingPositive",
    "Work",
    "accessor",
    "agents",
    "ahead",
    "as_good",
    "below",
    "best_of",
    "between",
    "cauchy",
    "contest",
    "copy_row",
    "copy_state",
    "cross",
    "dominates",
    "draw_distinct",
    "elementwise",
    "fill_words",
    "inline",
    "kernel",
    "lanes",
    "matching_group",
    "mend",
    "mend_row",
    "mending_code",
    "normal",
    "origin_of",
    "other_than",
    "own_slot",
    "quick_power",
    "rank",
    "reserve",
    "rule",
    "sequence",
    "set_aside",
    "shuffle_start",
    "stream",
    "two_at",
    "uniform",
    "word",
    "worst_of",
]
