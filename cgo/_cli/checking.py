"""The work of `cgo check`, apart from the reading of its flags."""

from collections.abc import Iterable

from cgo._language.algorithm import Algorithm
from cgo._language.diagnostics import errors_among
from cgo._language.plan import Facts


def check_scripts(scripts: list[str], params: dict[str, float], facts: Iterable[Facts]) -> int:
    """Print the faults of each script, on problems with these facts if there are any, and give the exit status."""
    failed, problems = False, dict.fromkeys(facts)
    for name in scripts:
        algorithm = Algorithm(name, params)
        found = sorted({fault for each in problems or [None] for fault in algorithm.diagnostics(each)})
        errors = len(errors_among(found))
        counts = {"error": errors, "warning": len(found) - errors}
        summary = ", ".join(f"{count} {word}{'s' * (count > 1)}" for word, count in counts.items() if count)
        print(*found, f"{name}: {summary or 'ok'}", sep="\n")
        failed |= errors > 0
    return int(failed)
