"""Keeps the figures in the README and the docs equal to `results/reference`.

    python docs/figures.py            exits 1, naming each page whose figures differ
    python docs/figures.py --write    rewrites them

A figure stands between an opening comment and `<!-- end -->`:

    <!-- figure CONFIG [LEVEL.]COLUMN -->       one number, inside a sentence
    <!-- figures: table CONFIG ID -->           a table of `falldet run`
    <!-- figures: compare CONFIG,... ID -->     a table of `falldet compare`
    <!-- figures: summary CONFIG,... -->        one row for each config
    <!-- figures: components KIND -->           a table of `falldet list`
"""

import difflib
import re
import sys
from pathlib import Path

from falldet_cli.evaluation.scoring import COUNTS
from falldet_cli.reporting.catalogue import component_table, config_table
from falldet_cli.reporting.comparison import comparison
from falldet_cli.reporting.summary import tables_of
from falldet_cli.reporting.tables import Table, render_table, shown
from falldet_cli.results.folder import Result
from falldet_cli.results.published import reference

ROOT = Path(__file__).parent.parent
MARK = re.compile(r"(<!-- figure(s:)? (.+?) -->).*?(<!-- end -->)", re.DOTALL)
RATES = {"sensitivity": "Sensitivity", "specificity": "Specificity", "balanced_accuracy": "Balanced accuracy"}


def stored(name: str) -> Result:
    if (result := reference(name)) is None:
        raise LookupError(f"there is no reference result {name}")
    return result


def number(name: str, key: str) -> str:
    level, _, column = key.rpartition(".")
    return shown(stored(name).figure(column, level or None), 3)


def table(kind: str, names: str, id: str = "") -> Table:
    if kind == "components":
        return config_table() if names == "config" else component_table(names)
    results = [stored(name) for name in names.split(",")]
    if kind == "summary":
        keys = [*COUNTS * all(r.task != "direction" for r in results), *RATES]
        keys = [key for key in keys if any(r.figure(key) is not None for r in results)]
        rows = [[r.name, *map(r.figure, keys)] for r in results]
        return Table("", "", ["Config", *(RATES.get(key, key) for key in keys)], rows, digits=3)
    tables = comparison(results).tables if kind == "compare" else tables_of(results[0])
    return {t.id: t for t in tables}[id]


def refreshed(text: str) -> str:
    def fill(mark: re.Match[str]) -> str:
        words = mark[3].split()
        if not mark[2]:
            return mark[1] + number(*words) + mark[4]
        return f"{mark[1]}\n\n{render_table(table(*words), 'markdown', titled=False)}\n\n{mark[4]}"

    return MARK.sub(fill, text)


def main(write: bool) -> int:
    status = 0
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]:
        old, name = page.read_text(encoding="utf-8"), str(page.relative_to(ROOT))
        try:
            new = refreshed(old)
        except LookupError as error:
            print(f"{name}: {error!r}")
            status = 1
            continue
        if new != old and write:
            page.write_text(new, encoding="utf-8")
        elif new != old:
            print(*difflib.unified_diff(old.splitlines(), new.splitlines(), name, "reference", n=0), sep="\n")
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main("--write" in sys.argv))
