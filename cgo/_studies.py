"""`Study`: what `bench` returns. Its tables and figures are worked out, and their libraries loaded, when asked for."""

from __future__ import annotations

import warnings
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cgo._engine.results import Plot, Result
from cgo._errors import pick_name
from cgo._options import Name
from cgo._study.records import Records
from cgo._study.store import read_store

if TYPE_CHECKING:
    from cgo._report.findings import Findings


class Study:
    """The runs of several algorithms on several problems, with their tables, figures and report.

    `cgo.bench` returns one, and `Study.load` reads one from a store. Printing it gives the tables of `cgo bench`, and
    a notebook shows the same tables.

    Examples
    --------
    >>> study = cgo.bench("classic:DE2", "cec2006/g08", runs=2, budget=200, seed=1, store="study.db")
    >>> print(study)  # doctest: +ELLIPSIS
    classic:DE2 on 1 problem, 2 runs of 200 evaluations, seed 1
    ...
    """

    def __init__(self, records: Records, notes: tuple[str, ...] = (), files: tuple[Path, ...] = ()) -> None:
        self._records, self._notes, self._files = records, notes, files

    @classmethod
    def load(cls, store: Name) -> Study:
        """Read all the runs in a store, which is not changed.

        Parameters
        ----------
        store : str or path
            A file that was given as `store` to `solve`, `repeat`, `bench`, an `Optimizer` or a command.

        Returns
        -------
        Study

        Examples
        --------
        >>> _ = cgo.solve("cec2006/g08", "classic:DE2", budget=200, seed=1, store="run.db")
        >>> cgo.Study.load("run.db")
        <Study of classic:DE2 on 1 problem, 1 run of 200 evaluations, seed 1>
        """
        return cls(read_store(store))

    @cached_property
    def _findings(self) -> Findings:
        from cgo._report.findings import Findings

        return Findings(self._records)

    def with_csv(self, path: Name) -> Study:
        """Set another tool's results beside these.

        Parameters
        ----------
        path : str or path
            A CSV file with a row for each run, and the columns algorithm, problem and f.

        Returns
        -------
        Study
            A new study with both. This one, and its store, stay as they are.

        Examples
        --------
        >>> from pathlib import Path
        >>> _ = Path("other.csv").write_text("algorithm,problem,f\\nannealing,g08,-0.0958\\n")
        >>> study = cgo.bench("classic:DE2", "cec2006/g08", runs=1, budget=200, seed=1)
        >>> study.with_csv("other.csv").results("annealing", "cec2006/g08")[0].f
        -0.0958
        """
        from cgo._study.imports import with_csv

        records, notes = with_csv(self._records, path)
        for note in notes:
            warnings.warn(note, stacklevel=2)
        return Study(records, (*self._notes, *notes), (*self._files, Path(path).absolute()))

    def results(self, algorithm: str, problem: str) -> list[Result]:
        """The results of one algorithm on one problem.

        Parameters
        ----------
        algorithm : str
            As the tables name it, such as "classic:DE2 N=20".
        problem : str
            As the tables name it.

        Returns
        -------
        list of Result
            In the order of the runs, without those that failed.

        Examples
        --------
        >>> study = cgo.bench("classic:DE2", "cec2006/g08", runs=2, budget=200, seed=1, params={"N": [10, 20]})
        >>> len(study.results("classic:DE2 N=20", "cec2006/g08"))
        2
        """
        cell = (
            pick_name(algorithm, self._records.algorithms, "algorithm"),
            pick_name(problem, self._records.problems, "problem"),
        )
        return [each.result for each in self._records.runs if (each.algorithm, each.problem) == cell and each.result]

    def rows(self) -> list[dict[str, Any]]:
        """Every run as a row of a table, as `pandas.DataFrame` takes them.

        Returns
        -------
        list of dict
            With the keys algorithm, problem, run, seed, f, feasible, violation, evaluations, success_at, stop_reason
            and error, and others for params, tasks and fronts. What does not apply is None.

        Examples
        --------
        >>> study = cgo.bench("classic:DE2", "cec2006/g08", runs=2, budget=200, seed=1)
        >>> [(row["run"], row["evaluations"]) for row in study.rows()]
        [(0, 200), (1, 200)]
        """
        return self._findings.rows()

    def summary(self) -> list[dict[str, Any]]:
        """The lines of the printed table, with every digit, as `pandas.DataFrame` takes them.

        Returns
        -------
        list of dict
            One for each algorithm on each problem or task, with the counts of runs and the mean, sd, median, best and
            worst of the feasible ones. A front has the medians of its indicators instead.

        Examples
        --------
        >>> (line,) = cgo.bench("classic:DE2", "cec2006/g24", runs=3, budget=200, seed=1).summary()
        >>> line["runs"], line["best"] <= line["median"] <= line["worst"]
        (3, True)
        """
        return self._findings.summary()

    def plot(
        self, kind: Plot | None = None, *, problem: str | None = None, algorithm: str | None = None, ax: Any = None
    ) -> Any:
        """Draw the study as its report does, with a panel for each problem or task.

        Parameters
        ----------
        kind : "convergence", "shares" or "front", optional
            Convergence is each algorithm's best value by evaluations: the median of its runs, in a band from the 10th
            to the 90th percentile. Where the optimum is known, the distance from it is drawn. Shares are those that an
            algorithm's heuristics had of the evaluations, in a panel for each algorithm. The front is that of each
            algorithm's median run. Unless given, it is convergence, or the front if every problem has one.
        problem : str, optional
            Only this problem or task, as the tables name it.
        algorithm : str, optional
            Only this algorithm. Otherwise at most the best 14 are drawn.
        ax : matplotlib Axes or list of them, optional
            Where to draw, with one for each panel. Otherwise a new figure is made.

        Returns
        -------
        matplotlib Axes, or an array of them if there are several panels

        Examples
        --------
        >>> study = cgo.bench(["classic:DE2", "classic:PS"], "cec2006/g24", runs=3, budget=300, seed=1)
        >>> ax = study.plot("convergence")
        >>> [text.get_text() for text in ax.get_legend().get_texts()]
        ['classic:DE2', 'classic:PS']
        """
        from cgo._report.plots import plot_study

        return plot_study(self._findings, kind, problem, algorithm, ax)

    def report(self, path: Name, *, export: Name | None = None, title: str | None = None) -> Path:
        """Write the verdict, tables and figures as one HTML file that works offline.

        Parameters
        ----------
        path : str or path
            The file to write.
        export : str or path, optional
            A folder that gets the tables as CSV and LaTeX, and the figures as SVG and PDF.
        title : str, optional
            The page's heading; otherwise the file's name.

        Returns
        -------
        pathlib.Path
            The file that was written.

        Examples
        --------
        >>> study = cgo.bench("classic:DE2", "cec2006/g08", runs=2, budget=200, seed=1)
        >>> study.report("study.html").name
        'study.html'
        """
        from cgo._report.page import write_report

        return write_report(self._findings, path, export, title, self._notes, self._files)

    def __str__(self) -> str:
        from cgo._report.text import study_text

        return study_text(self._findings)

    def __repr__(self) -> str:
        return f"<Study of {self._findings.terms()}>"

    def _repr_html_(self) -> str:
        from cgo._report.notebook import study_html

        return study_html(self._findings, self._notes)
