"""The templates of HTML. Whatever they are given is escaped."""

import jinja2

from cgo._report.escaping import line_text


def template(name: str) -> jinja2.Template:
    """One of the templates in this package."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cgo._report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["line"] = line_text
    return environment.get_template(name)
