"""The report's parts, put into its template."""

import base64
import hashlib
import math
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from falldet_cli import __version__
from falldet_cli.evaluation.tradeoff import TABLE
from falldet_cli.reporting import labels, summary
from falldet_cli.reporting.layouts import with_interval
from falldet_cli.reporting.pairing import comparable
from falldet_cli.reporting.ranking import Ranking
from falldet_cli.reporting.report import cases, curves, drawings, rates
from falldet_cli.reporting.report.gallery import Entry, as_json, gallery
from falldet_cli.reporting.report.method import Method
from falldet_cli.reporting.report.provenance import provenance
from falldet_cli.reporting.tables import Document, Table, shown
from falldet_cli.reporting.unseen import basis, span
from falldet_cli.results import unseen
from falldet_cli.results.folder import Result

HERE = Path(__file__).parent
LIMIT_BYTES = 9_000_000  # the cases get what the rest of the page leaves of this
MOST_WARNINGS = 100
ALARMS_SHARE = 0.5  # of the cases' bytes, at most: false alarms in long recordings are served first
LEADING_TABLES = ("_rates", "_paired", "ranking", "own_thresholds")  # ends of ids; the rest is folded away


def render_page(
    methods: Sequence[Method], tables_of: summary.Layout, compare: Callable[[Sequence[Result]], Document]
) -> bytes:
    """The whole report, as one HTML file of about LIMIT_BYTES at most.

    `tables_of` and `compare` give the tables of `falldet run` and of `falldet compare`.
    """
    method_of = {method.result: method for method in methods}
    groups = [[method_of[result] for result in group] for group in comparable(list(method_of))]
    rivals = [group for group in groups if len(group) > 1]
    errors = {method: cases.errors(method) for method in methods}
    disputes = [cases.disagreements(group) for group in rivals]
    script = (HERE / "report.js").read_text(encoding="utf-8")
    context = {
        "version": __version__,
        "style": Markup((HERE / "report.css").read_text(encoding="utf-8")),
        "script": Markup(script),
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        "banners": _banners(methods),
        "methods": [_described(method, errors[method], tables_of(method.result)) for method in methods],
        "groups": groups,
        "tradeoffs": [chart for group in groups for holds in TABLE if (chart := _tradeoff(group, holds))],
        "comparisons": [_compared(group, compare([m.result for m in group])) for group in rivals],
        "charts": [chart for group in groups for chart in curves.charts(group)],
        "disputes": list(map(_disputed, rivals, disputes)),
    }
    alarms = [entry for method in methods for entry in drawings.of_alarms(method)]
    trials = {
        "errors": [drawings.of_case(case) for found in errors.values() for case in found],
        "disagreements": [drawings.of_case(case) for found in disputes for case in found],
    }
    template = _environment().get_template("report.html")

    def page(budget: int) -> bytes:
        galleries = {"alarms": gallery(alarms, int(budget * ALARMS_SHARE))}
        left = max(0, budget - len(as_json(galleries["alarms"].cards)))
        panels = sum(map(_panels, trials.values())) or 1
        galleries |= {name: gallery(found, left * _panels(found) // panels) for name, found in trials.items()}
        return template.render(context, galleries=galleries).encode(errors="replace")

    return page(max(0, LIMIT_BYTES - len(page(0))))


def _panels(entries: Sequence[Entry]) -> int:
    return sum(entry.panels for entry in entries)


def _banners(methods: Sequence[Method]) -> list[str]:
    """A banner that holds for only some of the results names them."""
    concerned = {
        labels.SIMULATED: [m.name for m in methods if m.simulated],
        labels.STORED: [m.name for m in methods if m.result.stored],
    }
    for method in methods:
        if partial := labels.partial(method.result):
            concerned.setdefault(partial, []).append(method.name)
    return [
        text if len(names) == len(methods) else f"{', '.join(names)}: {text}"
        for text, names in concerned.items()
        if names
    ]


def _described(method: Method, errors: Sequence[cases.Case], tables: list[Table]) -> dict[str, Any]:
    result = method.result
    warnings = summary.warnings(result)
    if (more := len(warnings) - MOST_WARNINGS) > 0:  # the last ones concern the method, not single files
        warnings[MOST_WARNINGS // 2 : -MOST_WARNINGS // 2] = [f"{more} more are in the result's tables.md"]
    return {
        "name": method.name,
        "result": result,
        "simulated": method.simulated,
        "scored": method.scored,
        "lacking": method.lacking,
        "data": labels.setting(result),
        "headline": rates.headline(method),
        "few": summary.has_few_people(result),
        "cautions": labels.cautions(result),
        "errors": Counter(case.kind for case in errors),
        "unproposed": sum(not c.prediction["candidates"] for c in errors if c.kind == cases.MISS),
        "alarms": sum(row["alarms"] for row in method.listed.wearers),
        "alarms_listed": len(method.alarms),
        "warnings": warnings,
        "tables": tables,
        "people": rates.people(method),
        "breakdowns": rates.breakdowns(method),
        "provenance": provenance(result),
    }


def _tradeoff(group: Sequence[Method], holds: str) -> dict[str, Any] | None:
    """Sensitivity against false alarms a day, for those of the group that have it."""
    if not (results := [m.result for m in group if m.result.tradeoff(holds).rows and unseen.falls(m.result)]):
        return None
    ranking = Ranking(results, holds)
    per_day = list(ranking.tradeoff.thresholds)
    return {
        "simulated": group[0].simulated,
        "left_out": unseen.left_out(*results),
        "ticks": {rate: math.log(rate / min(per_day), max(per_day) / min(per_day)) for rate in per_day},
        "few": list(filter(ranking.tradeoff.has_few_alarms, per_day)),
        "of_nights": holds == "nights",
        "span": span(ranking.tradeoff),
        "panels": ranking.panels(),
        "means": {result.name: with_interval(ranking.mean(result)) for result in ranking.ranked()},
        "basis": basis(ranking.tradeoff),
    }


def _compared(group: Sequence[Method], document: Document) -> dict[str, Any]:
    tables = sorted(document.tables, key=lambda table: table.id.startswith("detector"))  # the pipeline leads
    tests = [table for table in tables if table.id.endswith(LEADING_TABLES)]
    counts = [table for table in tables if table not in tests]
    return {"group": group, "tests": tests, "counts": counts, "notes": document.notes}


def _disputed(group: Sequence[Method], found: Sequence[cases.Case]) -> tuple[Any, ...]:
    """The group, the number of cases on which it differs, and how often each method is the right one."""
    right = Counter(verdict.method for case in found for verdict in case.verdicts if verdict.right)
    return group, len(found), {method: right[method] for method in group}


def _column_groups(table: Table) -> list[tuple[str, list[str]]]:
    grouped = groupby(table.headings, lambda heading: heading.group)
    return [(group, [heading.name for heading in headings]) for group, headings in grouped]


def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(HERE),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "shown": shown,
        "column_groups": _column_groups,
        "percent": lambda share: f"{100 * share:.1f}%",
        "script_json": lambda value: Markup(as_json(value)),
    }
    return environment
