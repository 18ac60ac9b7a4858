"""Users' names stay text, wherever they are written. HTML is escaped by the template."""

import re

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {character: "{" + character + "}" for character in "[]*"}  # these would continue the `\\` of the row before
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


def line_text(text: str) -> str:
    """`text` on one line, with the characters that would steer a terminal or break XML spelt out."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def csv_text(text: str) -> str:
    """`text` as a cell that no spreadsheet takes for a formula."""
    text = line_text(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def latex_text(text: str) -> str:
    return line_text(text).translate(_LATEX)
