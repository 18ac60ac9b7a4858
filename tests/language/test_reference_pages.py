"""The manual says what the declarations say."""

import re
import runpy
from pathlib import Path

import pytest

import cgo.extend
from cgo._components.declarations import KINDS
from cgo._language import limits
from cgo._language.arithmetic import FUNCTIONS
from cgo._language.repairs import FORMS

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("name", ["toolbox.md", "error-codes.md", "api.md"])
def test_a_generated_page_is_up_to_date(name):
    wanted = runpy.run_path(str(DOCS / "generate.py"))["pages"]()[DOCS / name]
    assert (DOCS / name).read_text(encoding="utf-8") == wanted, "run: python docs/generate.py"


def quoted_words(name):
    text = (DOCS / name).read_text(encoding="utf-8")
    return set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", text))))


def test_the_language_page_has_every_row_function_and_limit():
    assert quoted_words("language.md") >= {*FORMS, *FUNCTIONS}
    text = (DOCS / "language.md").read_text(encoding="utf-8").partition("## Limits")[2]
    for value in (value for name, value in vars(limits).items() if name.isupper()):
        forms = f"{int(value):,}", f"10^{len(str(int(value))) - 1}", f"{int(value) >> 10} KB", f"{int(value) >> 30} GB"
        assert any(f" {form} " in text for form in forms), value


def test_the_page_on_rules_has_all_of_the_extension_interface():
    assert quoted_words("writing-a-rule.md") >= {*cgo.extend.__all__, *KINDS}
