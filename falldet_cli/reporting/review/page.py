"""review.html: one file with its data and its script, which draws one item at a time."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from falldet_cli import __version__
from falldet_cli.evaluation.study_tables import Item, other_cells
from falldet_cli.studies import scans, verdicts


def render_review(
    items: Sequence[Item],
    sheet: Sequence[Mapping[str, str]],
    title: str,
    study_id: str,
    heading: Sequence[str],
) -> bytes:
    """Return the page. `sheet` has the rows of verdicts.csv, which the page saves again with its changes."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent.parent), autoescape=True, undefined=StrictUndefined
    )
    likeliest_first = sorted(
        items,
        key=lambda item: (not (item.is_alarm and item.reported), -item.found.score if item.found else 1),
    )
    study = {
        "id": study_id,
        "columns": list(dict.fromkeys([*verdicts.COLUMNS, *(column for row in sheet for column in row)])),
        "rows": sheet,
        "items": list(map(_shown, likeliest_first)),
        "sameEventS": verdicts.SAME_EVENT_S,
        "picture": {"spanS": scans.PICTURE_S, "stepsInG": scans.STEPS_IN_G, "none": scans.NO_POINT},
        "context": {"reachS": scans.CONTEXT_S, "highestG": scans.HIGHEST_G, "top": scans.HIGHEST_LEVEL},
    }
    page = environment.get_template("review/page.html").render(
        title=title, heading=heading, study=study, version=__version__
    )
    return page.encode(errors="replace")


def _shown(item: Item) -> dict[str, Any]:
    row, reported = item.row(), item.reported
    row["participant"] = item.verdict_cells()["participant"]  # with the id, it names the item's row
    shown = {
        key: row.get(key)
        for key in ("id", "participant", "file", "time_s", "clock", "score", "impact_g", "still_s")
    }
    diary = reported and {
        "time": reported.entry.text,
        "outcome": reported.outcome,
        "offset_min": reported.offset_min,
        "says": [[column, text] for column, text in other_cells(reported).items() if text],
    }
    pictures = {name: base64.b64encode(getattr(item, name)).decode() for name in ("picture", "context")}
    return shown | pictures | {"alarm": item.is_alarm, "diary": diary}
