"""Completion offers what fits the place, in rows that do not parse yet. `|` marks the cursor."""

import pytest
from editing import at_cursor, edited, opened

from cgo._components.registry import rules, shipped_scripts
from cgo._editor.completion import completions
from cgo._language.tokens import NAMES

TOP = """\
include "fixed"
trait F init 0.5
group history init success_history update learn_from_gains(over=best) from candidate
group mean init value(0) update assign(old) from candidate
exchange culling = cull to best
"""
CASE = "case Mine\n  param OWN = 1\n  "


def offered(text):
    return [each.label for each in completions(*at_cursor(text))]


@pytest.mark.parametrize(
    ("row", "wanted"),
    [
        ("A = differential(own=|", "previous recent best"),
        ("A = differential(best, pool=be|) -> candidate", "library bests"),
        ("A = differential(own=, pool=|", "library bests"),
        ("A = differential(own=best,\n  # the pool\n  pool=|", "library bests"),
        ("A = to_pbest(history=|", "history"),
        ("A = mutant(bounds=|", "random clip reflect wrap midway"),
        ("A = random -> |", "candidate"),
        ("agent a init uniform update replace from trial\nA = random -> |", "candidate trial"),
        ("A = formula(x = best.|", "F f violation age slot rank"),
        ("A = formula(|", "x= F="),
        ("A = formula(F = 1, |", "x="),
        ("A = formula(x = ranked(|", "library bests"),
        ("A = formula(x = pick([bests, |", "library bests mean"),
        ("A = formula(x = if(best.f > 0 |", "and or"),
        ("agent a |", "init"),
        ("group a[N] init copy_of( ) |", "update"),
        ("agent a init uniform\n  update replace |", "from"),
        ("view a from |", "previous recent best"),
        ("view a from best |", "within"),
        ("peers a from best |", "of through"),
        ("peers a from best of |", "cheap expensive"),
        ("shared a init empty update keep_best from |", "candidate"),
        ("exchange a = cull to best |", "every when"),
        ("trait a[|", "dimension"),
        ("agent |", ""),
        ("# a comment on diff|", ""),
        ("agents 1|", ""),
        ("agents 0.|", ""),
        ("case Mine extends |", "DEPS DESC-I"),
        (CASE + "DE2 |", "updates every when weight take"),
        (CASE + "DE2 weight 2 | every 3", "updates when take"),
        (CASE + "DE2 updates best, |", "previous recent library history mean"),
        (CASE + "use |", "culling"),
    ],
)
def test_exactly_these_fit(row, wanted):
    assert sorted(offered(TOP + row)) == sorted(wanted.split())


@pytest.mark.parametrize(
    ("row", "kind"),
    [
        ("A = |", "generate"),
        ("quality |", "quality"),
        ("groups per|", "groups"),
        ("context best_partners(bests), |", "context"),
        ("view a from best within |", "neighbourhood"),
        ("exchange a = |", "exchange"),
        ("A = relay(bests, select=|", "select"),
        ("A = sqp(start=relay(bests, mutate=[gaussian, |", "mutate"),
        (CASE + "DE2 when after(0.5) and not |", "condition"),
        (CASE + "WEIGHTS |", "weights"),
    ],
)
def test_only_the_rules_of_one_kind_fit(row, kind):
    assert set(offered(TOP + row)) == {name for name, rule in rules().items() if rule.kind == kind}


@pytest.mark.parametrize(
    ("row", "present", "absent"),
    [
        ("|", "agents case view include SPEC-G", "use weights DE2 differential"),
        ("SPEC-G\nag|", "agents param", "agent case quality"),
        ("agent a init uniform\n  |", "update agent", "from"),
        (CASE + "|", "DE2 PS use weights quality case", "best"),
        (CASE + "DE2\n  wh|", "when updates PS", "from weight"),
        ("agent a init uniform update |", "keep_better replace", "replace_worst uniform assign"),
        ("group a init value(0) update |", "assign", "replace_worst"),
        ("agent a init |", "uniform copy_of", "success_history keep_better"),
        ("A = differential(best, |, cr=0.9)", "pool= f= bests", "own= cr= best"),
        ("A = differential(own=best, |", "pool= f= cr=", "own= bests N"),
        ("param P = 2 * |", "N T dimension sqrt", "P progress best rand"),
        ("agents max(N, |", "T dimension", "progress"),
        (CASE + "DE2 take |", "OWN N agents", "progress"),
        (CASE + "DE2\ncase Other\n  DE2 take |", "N", "OWN"),
        (CASE + "DE2 weight 1 - |", "progress OWN size", "differential"),
        (CASE + "DE2 when made_by(library, [|", "PS", "best"),
        ("A = formula(a = 1, x = a + |, b = 2)", "a best mean N progress pick", "b bests candidate it new"),
        ("A = formula(x = total(bests, |", "it best", "new"),
        ("A = formula(x = pick(bests, |", "tournament weight= least=", "best sbx"),
        ("A = formula(x = pick(bests, tournament(|", "size= N", "best"),
        ("A = mutant(best, bests, f=|", "rand best N", "differential"),
        ("agent a init uniform update accept(better(|", "new old best", "it"),
        ("agent oops init (\nA = differential(own=|", "best", "bests"),
    ],
)
def test_among_others(row, present, absent):
    found = set(offered(TOP + row))
    assert set(present.split()) <= found and not set(absent.split()) & found


@pytest.mark.parametrize(
    ("text", "label", "after"),
    [
        ("include |", "classic", 'include "classic"'),
        ('include "cl|', "classic", 'include "classic"'),
        ('include "|"', "fixed.cgo", 'include "fixed.cgo"'),
        ('include "bad/E00|x" # 😀', "bad/E001-missing-include.cgo", 'include "bad/E001-missing-include.cgo" # 😀'),
        ("spec-m|", "SPEC-MP", "SPEC-MP"),
        ('include "fixed"\r\ncase 𠮷 extends DESC-|', "DESC-I", 'include "fixed"\r\ncase 𠮷 extends DESC-I'),
        ("A = mutant(bou|", "bounds=", "A = mutant(bounds="),
        ("A = mutant(bou|=clip)", "bounds", "A = mutant(bounds=clip)"),
    ],
)
def test_a_completion_replaces_what_is_begun(text, label, after):
    [item] = [each for each in completions(*at_cursor(text)) if each.label == label]
    assert edited(text.replace("|", ""), [item.text_edit]) == after


def unoffered(document, every):
    """The words of a script that completion would not have offered."""
    tokens = [each for row in document.text.rows for each in document.text.tokens(row)]
    words = [each for each in tokens if each.kind in ("keyword", *NAMES) and each.kind != "defined"]
    for token in words[::every]:
        labels = {
            each.label.rstrip("=").casefold() for each in completions(document, document.text.position(token.end))
        }
        is_binding = token.kind == "label" and "formula" in (each.text for each in document.text.row_at(token.start))
        if token.text.casefold() not in labels and not is_binding:
            yield document.text.position(token.start), token.text


@pytest.mark.parametrize("name", shipped_scripts())
def test_the_words_of_shipped_scripts_are_offered_at_their_places(name):
    assert list(unoffered(opened(shipped_scripts()[name].read_text(encoding="utf-8")), every=53)) == []
