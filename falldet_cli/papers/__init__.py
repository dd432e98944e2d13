"""One file a paper, with its tables' layouts, its figures and its published counts.

The functions here choose the paper that a result follows. Nothing below this package knows any of them.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from falldet_cli.config.experiment import Experiment
from falldet_cli.papers import ando, garcia, momot, villar
from falldet_cli.reporting import comparison, summary
from falldet_cli.reporting.plots.canvas import Picture
from falldet_cli.reporting.plots.request import Request
from falldet_cli.reporting.tables import Document, Table
from falldet_cli.results.folder import Result
from falldet_cli.results.unseen import left_out


class PaperFigure(NamedTuple):
    """A choice of `falldet plot --figure`."""

    method: str  # the config that is drawn unless the user names one
    picture: Callable[[Experiment, Request], Picture]


LAYOUTS = {"villar2019": villar.tables, "ando2019": ando.tables, "garcia2022": garcia.tables}
FIGURES = {
    "maxpeak-walking": PaperFigure("maxpeak", villar.walking_picture),
    "augmentation": PaperFigure("cnn_lstm", garcia.augmentation_picture),
    "copies": PaperFigure("cnn_lstm", garcia.copies_picture),
    "signatures": PaperFigure("ta", ando.signatures_picture),
    "momot": PaperFigure("momot", momot.norm_picture),
}


def tables_of(result: Result) -> list[Table]:
    """A result's tables, in the layout of its paper if it follows one."""
    paper = result.config["paper"] or ("villar2019" if villar.on_villars_recordings(result) else None)
    return summary.result_tables(result, LAYOUTS.get(paper or ""))


def compare(results: Sequence[Result]) -> Document:
    """What `falldet compare` prints, with the counts in the layout of the results' paper."""
    return comparison.comparison(results, _compared_counts)


def _compared_counts(results: Sequence[Result], tables: list[Table]) -> list[Table]:
    """The general tables of counts, each replaced or joined by a paper's where one applies."""
    first, papers = results[0], {result.config["paper"] for result in results}
    if first.task == "direction" and "ando2019" in papers:
        return [ando.table6(results) if table.id == "classes" else table for table in tables]
    tables = [villar.with_published_totals(t, results) if t.id == "detector" else t for t in tables]
    is_trained = any(result.config["classifier"] for result in results)
    if first.task == "falls" and papers == {"garcia2022"} and is_trained and not left_out(first):
        tables.append(garcia.table5(results))
    return tables
