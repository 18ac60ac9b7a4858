"""The command that turns a store into a report."""


def report() -> None:
    """Write a report."""
