"""The templates of HTML. Whatever they are given is escaped."""

import jinja2

from cgo._report.escaping import line_text


def environment() -> jinja2.Environment:
    """An environment that finds the files of this package."""
    made = jinja2.Environment(
        loader=jinja2.PackageLoader("cgo._report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.filters["line"] = line_text
    return made
