"""The commands that read scripts without running them: check, list, explain, graph and new."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from cgo._cli import options as flags
from cgo._cli.checking import check_scripts
from cgo._cli.describing import Drawing, explain_bounds
from cgo._components.declarations import KINDS
from cgo._components.registry import rules, shipped_scripts
from cgo._engine.space import facts_of
from cgo._errors import Error, find_name, pick_name, suggest
from cgo._language import meanings
from cgo._language.algorithm import Algorithm, split_name
from cgo._language.diagnostics import CODES, ScriptError, errors_among
from cgo._language.explaining import explain_keyword, explain_rule, explain_script, explain_word
from cgo._language.script import locate
from cgo._problems.compiled import Compiled
from cgo._problems.model import AnyProblem, Problem, source_of, tasks_of
from cgo._study.naming import problems_named
from cgo._suites import BORROWED, SUITES, refuse_near_miss, suite

_STARTER = """\
# A portfolio of differential evolution and social cognition. Change it, then:
#   cgo check {name}
#   cgo run {name} cec2006/g07
# `cgo list rules` shows what else there is, and `cgo explain NAME` how to use it.
param N = 60

agents N
cycles 2000

SPEC-F     # how two states are compared
  quality relax_equalities(feedback=bests)

SPEC-MP    # what is remembered, and how it is updated
  agent recent         init uniform  update replace             from candidate
  agent best           init uniform  update keep_better         from candidate
  group library[4 * N] init uniform  update replace_worst(of=4) from recent
  view  bests                                                   from best

SPEC-G     # how candidates are generated
  DE = differential(own=best, pool=bests, f=0.5, cr=0.9) -> candidate
  SC = social_cognition(own=recent, pool=library) -> candidate

SPEC-MM    # which heuristics the agents choose among
  case Mine
    DE weight 2 updates best, recent
    SC weight 1 updates recent, best, library
"""


def check(
    scripts: Annotated[list[str], typer.Argument(help="Scripts, by path or shipped name.")],
    problems: flags.Problems = None,
    params: flags.Params = None,
    plugins: flags.Plugins = None,
) -> None:
    """Report every fault of the scripts and, with --on, whether they fit the problems. The status is 1 on an error."""
    flags.load_plugins(plugins)
    facts = [facts_of(problem) for name in problems or () for problem in problems_named(name)]
    raise typer.Exit(check_scripts(scripts, flags.read_params(params), facts))


def _wrapped(label: str, text: str) -> str:
    return textwrap.fill(
        text, 118, initial_indent=f"  {label:<14} ", subsequent_indent=" " * 17, break_on_hyphens=False
    )


def list_(
    what: Annotated[
        str | None, typer.Argument(help="scripts, rules, problems or codes; otherwise the first three.")
    ] = None,
    plugins: flags.Plugins = None,
) -> None:
    """Show the scripts, rules and problems that exist."""
    flags.load_plugins(plugins)
    topics = ("scripts", "rules", "problems", "codes")
    wanted = [pick_name(what, topics, "list of")] if what else topics[:3]
    if "scripts" in wanted:
        print("Scripts and their cases (SCRIPT:CASE)")
        for name in shipped_scripts():
            print(_wrapped(name, ", ".join(Algorithm(name).script.own_cases())))
    if "rules" in wanted:
        print("Rules by kind (cgo explain RULE)")
        for kind in KINDS:
            print(_wrapped(kind, ", ".join(sorted(name for name, rule in rules().items() if rule.kind == kind))))
    if "problems" in wanted:
        print("Suites and their problems (SUITE/NAME)")
        for name in SUITES:
            print(_wrapped(name, ", ".join(suite(name).FORMS if name in BORROWED else suite(name).NAMES)))
    if "codes" in wanted:
        print("\n".join(f"{code}  {text}" for code, text in CODES.items()))


def _sound(name: str) -> Algorithm:
    algorithm = Algorithm(name)
    if errors := errors_among(algorithm.diagnostics()):
        raise ScriptError(errors)
    return algorithm


def explain(
    name: Annotated[str, typer.Argument(help="A rule, SCRIPT, SCRIPT:CASE, a suite, a problem or an error code.")],
    plugins: flags.Plugins = None,
) -> None:
    """Describe a rule, a script, a case, a problem or an error code."""
    flags.load_plugins(plugins)
    cases = {f"{script}:{case}": case for script in shipped_scripts() for case in Algorithm(script).script.own_cases()}
    spelt = find_name(name, set(cases.values()))
    if code := find_name(name, CODES):
        print(f"{code}: {CODES[code]}")
    elif name in rules():
        print(explain_rule(rules()[name]))
    elif locate(split_name(name)[0]) or name.endswith(".cgo"):
        print(explain_script(_sound(name)))
    elif spelt:
        print(explain_script(_sound(next(full for full, case in cases.items() if case == spelt))))
    elif rule := find_name(name, rules()):
        print(explain_rule(rules()[rule]))
    elif found := find_name(name.partition("/")[0], SUITES):
        _explain_problems(found, name)
    elif word := find_name(name, meanings.WORDS):
        print(explain_word(word))
    elif word := find_name(name, meanings.KEYWORDS):
        print(explain_keyword(word))
    else:
        refuse_near_miss(name)
        known = [*rules(), *shipped_scripts(), *cases, *CODES, *SUITES]
        raise Error(f"`{name}` is no rule, script, case, problem or code; {suggest(name, known)}")


def _explain_problems(suite_name: str, name: str) -> None:
    problems = problems_named(name)
    print((suite(suite_name).__doc__ or "").strip(), end="\n\n")
    for problem in problems:
        facts, optimum = facts_of(problem), getattr(problem, "optimum", None)
        counts = {"variables": facts.dimension, "tasks": facts.tasks}
        told = [f"{count} {word}" for word, count in counts.items() if count > 1 or word == "variables"]
        if facts.objectives > 1:
            told.append(" and ".join(dict.fromkeys(str(task.objectives) for task in tasks_of(problem))) + " objectives")
        for stem, count in zip(("inequalit", "equalit"), _constraint_counts(problem), strict=True):
            if count:
                told.append(f"{count} {stem}{'ies' if count > 1 else 'y'}")
        print(f"{problem.name}: {', '.join(told)}" + ("" if optimum is None else f", optimum {optimum:.12g}"))
    if len(problems) == 1 and isinstance(problems[0], Problem):
        print("\n".join(explain_bounds(problems[0])))


def _constraint_counts(problem: AnyProblem) -> tuple[int, int]:
    """A benchmark's inequalities and equalities. Another library's function shows them only when it is called."""
    if not isinstance(problem, Problem):
        return 0, 0
    if isinstance(source := source_of(problem), Compiled):
        return source.inequalities, source.equalities
    values = problem.evaluate(problem.bounds.mean(axis=1))
    return len(values.g), len(values.h)


def graph(
    script: Annotated[str, typer.Argument(help="SCRIPT, or SCRIPT:CASE for the part that a case uses.")],
    dot: Annotated[bool, typer.Option("--dot", help="Print it for Graphviz.")] = False,
    plugins: flags.Plugins = None,
) -> None:
    """Show a script's updatable graph: which chunk is updated from which."""
    flags.load_plugins(plugins)
    drawing = Drawing(_sound(script))
    print("\n".join(drawing.dot() if dot else drawing.text()))


def new(
    path: Annotated[Path | None, typer.Argument(help="The file to make; otherwise the script is printed.")] = None,
) -> None:
    """Write a starter script."""
    if path is None:
        print(_STARTER.format(name="mine.cgo"), end="")
        return
    path = path if path.suffix else Path(f"{path}.cgo")
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(_STARTER.format(name=str(path).replace("\n", " ")))
    except FileExistsError:
        raise Error(f"{path} exists already, and was left as it is") from None
    print(f"wrote {path}; try: cgo run {path} cec2006/g07")
