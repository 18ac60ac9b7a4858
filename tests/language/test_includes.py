"""Two includes must agree, or the including file must settle it."""

import pytest

import cgo

BOTH = 'include "one"\ninclude "two"\n'


@pytest.mark.parametrize(
    ("one", "two", "own", "disputed"),
    [
        ("param N = 20", "param n = 30", "", "`n`"),
        ("param N = 20", "param N = 30", "param N = 40", None),
        ("param N = 2 * 10", "param N=2*10.0  # the same", "", None),
        ("cycles 10", "budget 10", "", "`budget`"),
        ("cycles 10", "budget 10", "cycles 5", None),
        ("param N = 20", 'include "one"\nparam N = 30', "", None),
        ('include "two"\nparam N = 20', "param N = 30", "", None),
    ],
)
def test_values_that_differ_must_be_settled(script, one, two, own, disputed):
    script(f'include "classic"\n{one}', "one.cgo")
    script(f'include "classic"\n{two}', "two.cgo")
    found = [(each.code, each.line, each.message.rpartition(" ")[2]) for each in cgo.check(script(BOTH + own))]
    assert found == ([("E102", 2, disputed)] if disputed else [])


def test_includes_that_define_the_same_rows_give_one_fault(script):
    path = script('include "classic"\ninclude "default"\ncase Mine\n  DE2\n')
    [fault] = cgo.check(path)
    assert (fault.code, fault.file, fault.line) == ("E102", path, 2)
    assert "cannot be combined" in fault.message and "copy the rows" in fault.remedy
