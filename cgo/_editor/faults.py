"""The checker's diagnostics as the protocol has them."""

from pathlib import Path

from lsprotocol import types

from cgo._editor.document import Document
from cgo._language.diagnostics import Diagnostic, Where

_SEVERITIES = {"error": types.DiagnosticSeverity.Error, "warning": types.DiagnosticSeverity.Warning}


def shown(document: Document, fault: Diagnostic) -> types.Diagnostic:
    """A fault in another file stands at the include that leads there, with a link to its own place."""
    where = Where(fault.file, fault.line, fault.column, fault.text)
    here, message, links = document.leading_to(where), f"{fault.message}\n{fault.remedy}", None
    if fault.code == "E103" and not document.algorithm.fixes(fault):
        message += "\nthe editor loads only the plugins that its setting `plugins` names"
    if here != where:
        message = f"in {Path(fault.file).name}, line {fault.line}: {message}"
        links = [types.DiagnosticRelatedInformation(document.location(where), fault.message)]
    return types.Diagnostic(
        document.text.marked(here),
        message,
        severity=_SEVERITIES[fault.severity],
        code=fault.code,
        source="cgo",
        related_information=links,
    )


def diagnostics(document: Document) -> list[types.Diagnostic]:
    """What `cgo check` would say if every open file were saved."""
    return [shown(document, each) for each in document.faults]
