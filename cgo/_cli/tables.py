"""Prints a study's tables."""

import shutil
import sys

from cgo._report.findings import Findings
from cgo._report.text import WIDTH, study_text
from cgo._study.records import Records


def print_tables(records: Records) -> None:
    """To the width of the terminal. A pipe or a file gets the same text wherever it is made."""
    width = min(WIDTH, shutil.get_terminal_size().columns) if sys.stdout.isatty() else WIDTH
    print(study_text(Findings(records), width))
