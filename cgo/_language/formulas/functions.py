"""The functions of formulas. Each reads its own arguments, and gives a term."""

from collections.abc import Callable
from functools import reduce

from cgo._components.declarations import Reads
from cgo._errors import find_name
from cgo._language import syntax
from cgo._language.arithmetic import FUNCTIONS as ARITHMETIC
from cgo._language.fixes import KEPT, Remedy, rewriting
from cgo._language.formulas.reader import VALUES, FormulaError, Reader, kept, point_of
from cgo._language.terms import AGENT, GROUP, NUMBER, STATE, TRUTH, Pool, Term, combined, constant

Function = Callable[[Reader, syntax.Call], Term]
FUNCTIONS: dict[str, Function] = {}
FORMS: dict[str, str] = {}
"""How each function is written."""
_LOWER, _UPPER = (Term(name, NUMBER, True, frozenset([GROUP])) for name in ("lower", "upper"))


def _function(*forms: str) -> Callable[[Callable[..., Term]], Callable[..., Term]]:
    """Declare a reader for the functions in `forms`, such as `clip(X[, LOW, HIGH])`.

    It is called with the function's name and its written arguments, once their number is right.
    """

    def declare(read: Callable[..., Term]) -> Callable[..., Term]:
        for form in forms:
            name, _, inside = form.partition("(")
            counts = {inside.partition("[")[0].count(",") + 1, inside.count(",") + 1}

            def call(reader: Reader, written: syntax.Call, name: str = name, counts: set[int] = counts) -> Term:
                given = len(written.arguments)
                if given not in counts and not ("..." in FORMS[name] and given):
                    message = f"`{name}` is given {given} argument{'s' * (given != 1)}"
                    raise FormulaError(
                        "E201" if given > min(counts) else "E202", written.where, message, f"write {FORMS[name]}"
                    )
                for place, label in enumerate(each.name for each in written.arguments):
                    if label and (name, place) != ("pick", 1):
                        remedy = f"write {FORMS[name]}; to compare, write `==`"
                        raise FormulaError("E201", label.where, f"the arguments of `{name}` have no names", remedy)
                return read(reader, name, written, *syntax.parts(written))

            FUNCTIONS[name], FORMS[name] = call, form
        return read

    return declare


@_function(*(f"{name}(X)" for name in ARITHMETIC if name not in ("min", "max", "mod")), "mod(X, Y)")
def _arithmetic(reader: Reader, name: str, call: syntax.Call, *written: syntax.Expression) -> Term:
    return reader.applied(name, call.where, *(reader.number(each, f"the argument of `{name}`") for each in written))


@_function("min(X, ...)", "max(X, ...)")
def _extreme(reader: Reader, name: str, call: syntax.Call, *written: syntax.Expression) -> Term:
    terms = [reader.number(each, f"each argument of `{name}`") for each in written]
    if len(terms) == 1 and terms[0].wide:
        return _across(name, terms[0])
    return reduce(lambda left, right: reader.applied(name, call.where, left, right), terms)


def _across(how: str, vector: Term) -> Term:
    return Term("across", NUMBER, False, vector.scopes, (vector,), how)


@_function("sum(VECTOR)", "norm(VECTOR)")
def _sum(reader: Reader, name: str, call: syntax.Call, written: syntax.Expression) -> Term:
    vector = reader.number(written, f"the argument of `{name}`")
    if not vector.wide:
        remedy = "give a vector; total(POOL, X) adds over the members of a pool"
        raise FormulaError("E207", written.where, f"`{name}` runs over the variables, but this is one number", remedy)
    if name == "sum":
        return _across("+", vector)
    return combined("sqrt", NUMBER, _across("+", combined("square", NUMBER, vector)))


@_function("entry(VECTOR, K)")
def _entry(reader: Reader, name: str, call: syntax.Call, vector: syntax.Expression, place: syntax.Expression) -> Term:
    whole, index = kept(combined("each", NUMBER, reader.number(vector, "VECTOR"), wide=True)), reader.number(place, "K")
    return Term("entry", NUMBER, index.wide, whole.scopes | index.scopes, (whole, index))


@_function("objective(STATE, K)")
def _objective(reader: Reader, name: str, call: syntax.Call, state: syntax.Expression, k: syntax.Expression) -> Term:
    return combined("objective", NUMBER, reader.state(state, "STATE"), reader.number(k, "K"))


@_function("if(TRUTH, THEN, ELSE)")
def _if(reader: Reader, name: str, call: syntax.Call, test: syntax.Expression, *written: syntax.Expression) -> Term:
    truth, branches = reader.truth(test, "the first argument of `if`"), []
    for branch, taken in zip(written, (True, False), strict=True):
        with reader.within(dead=reader.context.dead or (truth.is_constant and truth.data != taken)):
            branches.append(reader.read(branch))
    if branches[0].kind != branches[1].kind:
        if TRUTH in (branches[0].kind, branches[1].kind):
            message = f"one branch is {branches[0].described}, and the other {branches[1].described}"
            raise FormulaError("E207", written[1].where, message, "give both branches of `if` one type")
        branches = list(map(point_of, branches))
    if truth.is_constant and all(each.is_constant for each in branches):
        return branches[0] if truth.data else branches[1]
    return combined("if", branches[0].kind, truth, *branches)


@_function("only_if(TRUTH, X)")
def _only_if(reader: Reader, name: str, call: syntax.Call, *written: syntax.Expression) -> Term:
    message = "`only_if` says whether the candidate is evaluated, so it stands around the whole of `x`"
    raise FormulaError("E207", call.where, message, "write x = only_if(TRUTH, ...); `if` chooses between values")


@_function("better(A, B)", "dominates(A, B)")
def _better(reader: Reader, name: str, call: syntax.Call, *written: syntax.Expression) -> Term:
    states = [reader.state(each, f"each argument of `{name}`") for each in written]
    return combined(name, TRUTH, *states)


def _draw(reader: Reader, op: str) -> Term:
    return Term(op, NUMBER, reader.context.each, frozenset(reader.context.open))


@_function("rand(LOW, HIGH)", "randint(LOW, HIGH)", "gauss(MEAN, SD)", "cauchy(CENTRE, SCALE)")
def _random(reader: Reader, name: str, call: syntax.Call, *written: syntax.Expression) -> Term:
    first, second = (reader.number(each, f"each argument of `{name}`") for each in written)
    if (first.op, second.op) == ("lower", "upper") and not reader.context.each:
        message = "this is one draw for all variables, so the point lies on the box's diagonal"
        remedy = Remedy(f"write each({name}(lower, upper))", rewriting(call, f"each({KEPT})"))
        reader.case.findings.add("W521", call.where, message, remedy)
    draw = _draw(reader, {"gauss": "normal", "cauchy": "cauchy"}.get(name, "uniform"))
    if name in ("rand", "randint"):
        second = reader.applied("-", call.where, second, first)
    if name == "randint":
        count = reader.applied("+", call.where, second, constant(1.0))
        return combined("+", NUMBER, first, combined("floor", NUMBER, combined("*", NUMBER, count, draw)))
    scaled = draw if second.is_constant and second.data == 1 else combined("*", NUMBER, second, draw)
    return scaled if first.is_constant and first.data == 0 else combined("+", NUMBER, first, scaled)


@_function("each(X)")
def _each(reader: Reader, name: str, call: syntax.Call, written: syntax.Expression) -> Term:
    with reader.within(each=True):
        term = point_of(reader.read(written))
    return term if term.wide else combined("each", term.kind, term, wide=True)


@_function("once(X)")
def _once(reader: Reader, name: str, call: syntax.Call, written: syntax.Expression) -> Term:
    with reader.within(open=(GROUP,), summary=False):
        term = reader.read(written)
    if term.scope != GROUP:
        message = "`once` gives one value for the whole group, but this differs from agent to agent"
        raise FormulaError("E207", written.where, message, "write the draws inside `once`, and the rest outside")
    return kept(term)


@_function("truncated(X, LOW, HIGH)")
def _truncated(
    reader: Reader, name: str, call: syntax.Call, written: syntax.Expression, *ends: syntax.Expression
) -> Term:
    low, high = (reader.number(each, "each limit of `truncated`") for each in ends)
    scope = _next_scope(reader)
    if not (reader.context.each or low.wide or high.wide):
        with reader.within(open=(*reader.context.open, scope)):
            value = reader.number(written, "X")
        if not value.wide:
            scopes = (value.scopes | low.scopes | high.scopes) - {scope}
            return Term("truncated", NUMBER, False, scopes, (value, low, high), scope)
    with reader.within(each=True):  # each variable is drawn again on its own
        return combined("truncated", NUMBER, reader.number(written, "X"), low, high, wide=True)


def _next_scope(reader: Reader) -> int:
    """The number for a new loop: above that of every loop on which a name in sight depends."""
    return max(AGENT, *reader.context.open, *(each.scope for each in reader.context.given.values())) + 1


@_function("binomial(OWN, MUTANT, CR)", "exponential(OWN, MUTANT, CR)")
def _crossover(reader: Reader, name: str, call: syntax.Call, *written: syntax.Expression) -> Term:
    own, mutant = reader.number(written[0], "OWN"), reader.number(written[1], "MUTANT")
    rate = reader.number(written[2], "CR", wide=name == "binomial")
    return combined("if", NUMBER, combined(name, TRUTH, rate, wide=True, scopes=reader.context.open), mutant, own)


@_function(
    "clip(X[, LOW, HIGH])",
    "reflect(X[, LOW, HIGH])",
    "wrap(X[, LOW, HIGH])",
    "redraw(X[, LOW, HIGH])",
    "midway(X, PARENT[, LOW, HIGH])",
)
def _mend(reader: Reader, name: str, call: syntax.Call, *written: syntax.Expression) -> Term:
    terms = [reader.number(each, f"each argument of `{name}`") for each in written]
    terms += [_LOWER, _UPPER] * (len(terms) < 3)
    return combined(name, NUMBER, *terms, scopes=reader.context.open if name == "redraw" else ())


def pool_of(reader: Reader, written: syntax.Expression, what: str) -> Pool:
    """The pool that a name, or a list of names, stands for."""
    names, scopes = [], {GROUP}
    for item in written.items if isinstance(written, syntax.Items) and written.items else (written,):
        if not isinstance(item, syntax.Name) or (reader.spelt(item) or ("chunk",))[0] != "chunk":
            remedy = "name a view, a group's chunk, a peers view or a shared chunk"
            raise FormulaError("E207", item.where, f"{what} must be a pool of states", remedy)
        case, name = reader.case, reader.chunk_name(item, Reads(), what)
        if case.graph.tiers[name] == "peers" or case.is_neighbourhood(name):
            reader.in_scope(Term("agent", NUMBER, False, frozenset([AGENT])), item)
            scopes.add(AGENT)
        elif case.stored(name) == case.filling:
            scopes |= {AGENT} & set(reader.context.open)  # the chunk changes as the agents submit in turn
        names.append(name)
    return Pool(tuple(names), frozenset(scopes))


def _holds_values(reader: Reader, written: syntax.Expression) -> bool:
    what, name = (reader.spelt(written) if isinstance(written, syntax.Name) else None) or ("", "")
    return what == "chunk" and reader.case.type_of(name) == VALUES


def is_pool(reader: Reader, written: syntax.Expression) -> bool:
    """Whether an expression names a pool of states."""
    what, name = (reader.spelt(written) if isinstance(written, syntax.Name) else None) or ("", "")
    social = what == "chunk" and reader.case.graph.tiers[name] not in ("agent", "generated")
    return isinstance(written, syntax.Items) or (social and not _holds_values(reader, written))


def _over(reader: Reader, pool: Pool, read: Callable[[Term], Term]) -> tuple[Term, int, frozenset[int]]:
    """What `read` makes of each member, the scope of that loop, and the scopes in which its result changes."""
    scope = _next_scope(reader)
    member = Term("it", STATE, False, frozenset([scope]), data=scope)
    with reader.within(open=(*reader.context.open, scope), given={**reader.context.given, "it": member}):
        term = read(member)
    return term, scope, (term.scopes | pool.scopes) - {scope}


@_function("size(POOL)")
def _size(reader: Reader, name: str, call: syntax.Call, written: syntax.Expression) -> Term:
    pool = pool_of(reader, written, "the argument of `size`")
    return Term("size", NUMBER, False, pool.scopes, data=pool)


@_function("ranked(POOL, K)", "member(POOL, K)")
def _member(reader: Reader, name: str, call: syntax.Call, written: syntax.Expression, k: syntax.Expression) -> Term:
    place = reader.number(k, f"the place in `{name}`")
    if name == "member" and isinstance(written, syntax.Name) and _holds_values(reader, written):
        return reader.value_in(written, lambda slots: place)
    pool = pool_of(reader, written, f"the first argument of `{name}`")
    if name == "ranked" and place.is_constant:
        sizes = [reader.case.size(each) for each in pool.names]
        if place.data < 1 or place.data != int(place.data):
            remedy = "the best has rank 1, and the worst size(POOL)"
            raise FormulaError("E203", k.where, f"a rank is a whole number from 1, not {place.data:g}", remedy)
        if None not in sizes and place.data > (size := sum(filter(None, sizes))):
            message = f"there is no rank {place.data:g} among the {size} states of `{pool.names[0]}`"
            raise FormulaError("E206", k.where, message, "use a lower rank, or more agents or slots")
    if name == "ranked" and len(pool.names) > 1:
        raise FormulaError(
            "E207", written.where, "`ranked` takes one pool", "compare the best of each with better(A, B)"
        )
    return combined(name, STATE, place, scopes=pool.scopes, data=pool)


@_function("nearest(POOL, POINT)")
def _nearest(reader: Reader, name: str, call: syntax.Call, written: syntax.Expression, to: syntax.Expression) -> Term:
    pool, point = pool_of(reader, written, "the first argument of `nearest`"), kept(reader.number(to, "POINT"))

    def distance(member: Term) -> Term:
        return _across("+", combined("square", NUMBER, combined("-", NUMBER, point_of(member), point)))

    term, scope, scopes = _over(reader, pool, distance)
    return Term("least", STATE, False, scopes, (term,), (pool, scope))


@_function("pick(POOL[, SELECTION])")
def _pick(reader: Reader, name: str, call: syntax.Call, written: syntax.Expression, *how: syntax.Expression) -> Term:
    context, label = reader.context, call.arguments[-1].name
    if not how and isinstance(written, syntax.Name) and _holds_values(reader, written):
        return reader.value_in(
            written, lambda slots: combined("+", NUMBER, constant(1.0), _scaled(reader, float(slots)))
        )
    pool = pool_of(reader, written, "the first argument of `pick`")
    if not how:
        return Term("pick", STATE, context.each, pool.scopes | set(context.open), data=pool)
    if label is None:
        return _selected(reader, pool, how[0])
    if (way := find_name(label.text, ("weight", "least"))) is None:
        remedy = "write pick(POOL, SELECTION), pick(POOL, weight=X) or pick(POOL, least=X)"
        raise FormulaError("E201", label.where, f"`pick` has no argument `{label.text}`", remedy)
    with reader.within(each=False):
        term, scope, scopes = _over(reader, pool, lambda member: reader.number(how[0], f"`{way}`", wide=False))
    chosen = Term(way, STATE if way == "least" else NUMBER, False, scopes, (term,), (pool, scope))
    return chosen if way == "least" else combined("spin", STATE, chosen, _draw(reader, "uniform"), data=pool)


def _scaled(reader: Reader, factor: float) -> Term:
    return combined("*", NUMBER, constant(factor), _draw(reader, "uniform"))


def _selected(reader: Reader, pool: Pool, written: syntax.Expression) -> Term:
    if len(pool.names) > 1 or reader.context.open[-1] == GROUP:
        message = "a selection chooses for each agent from one pool"
        raise FormulaError("E207", written.where, message, "use pick(POOL, weight=X) or ranked(POOL, K) here")
    if (selection := reader.case.call(written, "select")) is None:
        raise FormulaError
    reader.named.append(selection)
    return Term("selected", STATE, reader.context.each, frozenset([GROUP, AGENT]), data=(pool, selection))


@_function("mean(POOL[, X])", "total(POOL[, X])", "lowest(POOL[, X])", "highest(POOL[, X])")
def _summary(reader: Reader, name: str, call: syntax.Call, written: syntax.Expression, *of: syntax.Expression) -> Term:
    pool: Pool | None = None
    if reader.context.summary and not of and not is_pool(reader, written):
        with reader.within(open=(GROUP, AGENT), summary=False):
            term = reader.number(written, f"the argument of `{name}`")
        scope, scopes = AGENT, frozenset([GROUP])
    else:
        pool = pool_of(reader, written, f"the first argument of `{name}`")
        term, scope, scopes = _over(reader, pool, lambda it: reader.number(of[0], "X") if of else point_of(it))
    how = {"lowest": "min", "highest": "max"}.get(name, "+")
    whole = Term("summary", NUMBER, term.wide, scopes, (term,), (pool, scope, how))
    count = Term("size", NUMBER, False, pool.scopes if pool else scopes, data=pool)
    return combined("/", NUMBER, whole, count) if name == "mean" else whole
