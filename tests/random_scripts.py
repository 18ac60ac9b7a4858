"""Random scripts made from the rules' declarations, so that a new rule is covered as soon as it exists."""

import random
from dataclasses import dataclass

import numpy as np

import cgo
from cgo._components.declarations import (
    ANY_TYPE,
    GENUINE,
    POINTS,
    REQUIRED,
    Bindings,
    Equation,
    Nested,
    Reads,
    RowOfCase,
)
from cgo._components.registry import rules

_DEPTH = 3
_SIZES = (1, 1, 2, 3, 4, 5, 9)
_NUMBERS = (0, 1e-300, 1e-9, 0.3, 0.5, 1, 2, 3, 5, 40, 1e12, -1, -1e18)
# Each formula is compiled, so they are few. tests/formulas has random ones.
_EQUATIONS = {"acceptance": "better(new, old)", "filter": "new.f < 1", "summary": "mean(new.f)"}
_EQUATIONS |= {"start": "0", "condition": "cycle > 1"}


class Writer:
    """Writes one script that is likely to pass `check`. It prefers odd combinations to sensible ones."""

    def __init__(self, rng: random.Random, layout: str, objectives: int) -> None:
        self.rng, self.layout, self.objectives = rng, layout, objectives
        needs = {layout, "one objective" if objectives == 1 else "objectives"}
        shipped = [rule for rule in rules().values() if rule.shipped]
        fitting = [rule for rule in shipped if needs >= set(rule.needs) or "aim" in rule.parameters]
        self.rules = sorted(fitting, key=lambda rule: rule.name)
        self.heuristics = [f"H{place}" for place in range(rng.choice((1, 1, 2, 3)))]
        self.agents = rng.choice((*_SIZES, 4, 6))
        self.chunks = {"child": ("generated", POINTS)}
        self.memory: list[str] = []
        self.started = 0

    def chance(self, share):
        return self.rng.random() < share

    def pick(self, kind, fits=lambda rule: True):
        return self.rng.choice([rule for rule in self.rules if rule.kind == kind and fits(rule)])

    def call(self, rule, depth=0):
        if any(isinstance(each.meaning, Bindings) for each in rule.parameters.values()):
            own, pool = self.chunk(Reads(("agent",)), depth + 1), self.chunk(Reads(), depth + 1)
            learnt = self.chunk(Reads(("group",), "value"), depth + 1)
            return f"{rule.name}(x = {own} + member({learnt}, 1) * (ranked({pool}, 1) - mean({pool})))"
        optional = 0.5 * (depth < _DEPTH)
        given = [each for each in rule.parameters.values() if each.default is REQUIRED or self.chance(optional)]
        given = [each for each in given if each.meaning != Equation("landing") and each.name != "aim"]
        given += [rule.parameters["aim"]] if "aim" in rule.parameters and self.objectives > 1 else []
        return f"{rule.name}({', '.join(f'{each.name}={self.argument(each, depth)}' for each in given)})"

    def argument(self, parameter, depth):
        if parameter.many:
            return f"[{', '.join(self.value(parameter.meaning, depth) for _ in range(self.rng.randrange(3)))}]"
        if parameter.varies and self.chance(0.05):
            return "0.1 + progress / 2"
        return self.value(parameter.meaning, depth)

    def value(self, meaning, depth):
        match meaning:
            case Reads():
                return self.chunk(meaning, depth + 1)
            case Nested(kind="quality"):
                return self.call(self.pick("quality", lambda rule: not rule.needs), depth + 1)
            case Nested():
                return self.call(self.pick(meaning.kind), depth + 1)
            case Equation():
                return _EQUATIONS[meaning.role]
            case RowOfCase():
                return self.rng.choice(self.heuristics)
        if "enum" in meaning or meaning["type"] == "boolean":
            return self.rng.choice(meaning.get("enum", ["true", "false"]))
        low, high = meaning.get("minimum", -np.inf), meaning.get("maximum", np.inf)
        values = [
            each
            for each in (*_NUMBERS, min(high, 60))
            if low <= each <= high and each > meaning.get("exclusiveMinimum", -np.inf)
        ]
        return repr(self.rng.choice([each for each in values if meaning["type"] == "number" or each == int(each)]))

    def chunk(self, wanted, depth):
        """The name of a chunk that is as wanted: an old one, or else a new one."""
        absent = {"tasks": ["shared"], "islands": []}.get(self.layout, ["peers"])
        absent += ["shared"] if self.layout == "blocks" and not wanted.whole else []
        tiers = [tier for tier in wanted.tiers if tier not in absent] or wanted.tiers
        old = [
            name for name, (tier, type_) in self.chunks.items() if tier in tiers and wanted.type in (type_, ANY_TYPE)
        ]
        if old and (self.chance(0.6) or depth > _DEPTH or "generated" in tiers[:1] == tiers):
            return self.rng.choice(old)
        tier, type_ = self.rng.choice(tiers), POINTS if wanted.type == ANY_TYPE else wanted.type
        if tier == "generated":
            return "child"
        self.started += 1
        name = f"{tier}{self.started}"
        row = self.genuine(tier, type_, wanted.least, depth) if tier in GENUINE else self.view(tier, depth)
        self.chunks[name] = tier, type_
        self.memory.append(f"{tier} {name}{row}")
        return name

    def view(self, tier, depth):
        if tier == "view":
            within = f" within {self.call(self.pick('neighbourhood'), depth)}" * self.chance(0.2)
            return f" from {self.chunk(Reads(('agent',)), depth)}{within}"
        among = self.rng.choice(("", "", " of cheap", " of expensive"))
        frames = [self.call(self.pick("frame"), depth) for _ in range(2) if self.layout == "tasks" and self.chance(0.2)]
        through = f" through {', '.join(frames)}" * bool(frames)
        return f" from {self.chunk(Reads(('agent', 'group')), depth)}{among}{through}"

    def genuine(self, tier, type_, least, depth):
        def fills(rule):
            plain = depth <= _DEPTH or type_ != POINTS or not rule.parameters
            return tier in rule.target.tiers and rule.target.type in (type_, ANY_TYPE) and plain

        init = self.pick("init", fills) if type_ == POINTS else rules()[type_]
        update = self.pick("update", fills)
        sized = tier != "agent" and type_ == POINTS and self.chance(0.8)
        size = f"[{max(least, self.rng.choice(_SIZES))}]" if sized else ""
        direct = tier == "shared" or (depth > 1 and "generated" in update.source.tiers)
        source = "child" if direct else self.chunk(update.source, depth + 1)
        return f"{size} init {self.call(init, depth)} update {self.call(update, depth)} from {source}"

    def timing(self, share):
        tests = [
            self.rng.choice(("", "not ")) + self.call(self.pick("condition")) for _ in range(2) if self.chance(share)
        ]
        every = f" every {self.rng.choice((1, 2, 7))}" * self.chance(share)
        return every + f" when {' and '.join(tests)}" * bool(tests)

    def exchange(self, name):
        rule = self.pick("exchange")
        source = f" from {self.chunk(rule.source, 0)}" if rule.source else ""
        targets = dict.fromkeys(self.chunk(rule.target, 0) for _ in range(self.rng.choice((1, 1, 2))))
        return f"exchange {name} = {self.call(rule)}{source} to {', '.join(targets)}{self.timing(0.2)}"

    def settings(self):
        rows = [f"agents {self.agents}", self.rng.choice(("cycles 5", "budget 70"))]
        if self.layout:
            rows.append(f"groups {self.call(self.pick('groups'), self.rng.choice((0, _DEPTH, _DEPTH)))}")
        if self.layout == "blocks":
            rows.append("context " + ", ".join(self.call(self.pick("context")) for _ in range(self.rng.choice((1, 2)))))
        if self.objectives > 1 or self.chance(0.6):
            quality = self.pick("quality", lambda rule: ("objectives" in rule.needs) == (self.objectives > 1))
            rows.append(f"quality {self.call(quality)}")
        return rows

    def text(self):
        rows = self.settings()
        rows += [f"{name} = {self.call(self.pick('generate'))} -> child" for name in self.heuristics]
        exchanges = [f"X{place}" for place in range(self.rng.choice((0, 0, 1, 2, 3)))]
        rows += map(self.exchange, exchanges)
        case = [f"weights {self.call(self.pick('weights'))}"] if self.chance(0.25) else []
        case += [f"use {name}{self.timing(0.1)}" for name in exchanges]
        timings = [self.timing(0.15 if place else 0.03) for place in range(len(self.heuristics))]
        kept = ", ".join(name for name, (tier, _) in self.chunks.items() if tier in ("agent", "group"))
        for name, timing in zip(self.heuristics, timings, strict=True):
            weight = f" weight {self.rng.choice((0, 1e-9, 3, 1e18))}" * self.chance(0.3)
            take = f" take {self.rng.randint(1, self.agents)}" * self.chance(0.2)
            case.append(name + weight + take + f" updates {kept}" * (bool(kept) and self.chance(0.8)) + timing)
        return "\n".join([*rows, *self.memory, "case Random", *case, ""])


@dataclass
class Counter:
    """A vectorized function that counts its points and refuses one outside its box. It may fail in places."""

    box: np.ndarray
    objectives: int
    fails_above: float
    count: int = 0

    def __call__(self, x):
        self.count += len(x)
        assert ((self.box[:, 0] <= x) & (x <= self.box[:, 1])).all(), x
        values = np.column_stack([((x - 0.3) ** 2).sum(axis=1), np.abs(x).sum(axis=1)])[:, : self.objectives]
        return np.where(x[:, :1] > self.fails_above, np.nan, values)


def _random_task(rng, objectives):
    box = np.array([rng.choice(((-2, 3), (-2, 3), (0, 1), (2, 2))) for _ in range(rng.choice((1, 2, 5)))], float)
    options = {
        "inequalities": lambda x: 0.5 - x[:, :1],
        "equalities": lambda x: x.sum(axis=1, keepdims=True) - 1,
        "integers": [0],
    }
    options = {name: value for name, value in options.items() if rng.random() < 0.3}
    counter = Counter(box, objectives, rng.choice((np.inf, np.inf, np.inf, 0.5, -9)))
    return cgo.Problem(counter, box, objectives=objectives, vectorized=True, **options), counter


def random_problem(rng, layout, objectives):
    """A small problem that suits the layout, with the counters of the calls that its budget pays for."""
    several = layout == "tasks" or (layout == "" and objectives == 1 and rng.random() < 0.1)
    tasks, counters = zip(*(_random_task(rng, objectives) for _ in range(rng.choice((2, 3)))), strict=True)
    form = rng.choice(("apart", "apart", "shared" if objectives == 1 else "apart", "expensive"))
    if not several:
        return tasks[0], counters[:1]
    if form == "shared":
        heavy, lights = counters[0], [np.sum, lambda y: -np.sum(y)]
        return cgo.Multitask.shared(lambda x: heavy(x[None]), lights, heavy.box), [heavy]
    return (cgo.Multitask(tasks), counters) if form == "apart" else (cgo.Multitask(tasks, expensive=[0]), counters[:1])


def random_trial(rng):
    """The text of a script, a problem for it, and that problem's counters."""
    layout = rng.choice(("", "", "tasks", "blocks", "islands"))
    objectives = rng.choice((1, 1, 2))
    return Writer(rng, layout, objectives).text(), *random_problem(rng, layout, objectives)
