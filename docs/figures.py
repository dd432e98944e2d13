"""Keeps the figures in the README and the docs equal to `results/reference`.

    python docs/figures.py            exits 1, naming each page whose figures differ
    python docs/figures.py --write    rewrites them, and draws their pictures

A figure stands between an opening comment and `<!-- end -->`:

    <!-- figure CONFIG KEY [DIGITS] -->         one number, inside a sentence; see results/figures.py
    <!-- figures: table CONFIG ID -->           a table of `falldet run`
    <!-- figures: compare CONFIG,... ID -->     a table of `falldet compare`
    <!-- figures: summary CONFIG,... -->        one row for each config
    <!-- figures: picture unseen -->            images/unseen.png: sensitivity against false alarms a day

In the place of `CONFIG,...`, the word `unseen` means the ranked methods, the best first.
"""

import difflib
import hashlib
import os
import re
import sys
from functools import cache
from pathlib import Path

from falldet_cli.evaluation.metrics import COUNTS
from falldet_cli.papers import compare, tables_of
from falldet_cli.reporting.ranking import Ranking
from falldet_cli.reporting.tables import Table, render_table, shown
from falldet_cli.results.figures import figure
from falldet_cli.results.folder import Result
from falldet_cli.results.published import reference

ROOT = Path(__file__).parent.parent
PICTURE, PICTURE_DPI = ROOT / "docs/images/unseen.png", 150
MARK = re.compile(r"(?P<opening><!-- figure(?P<block>s:)? (?P<words>.+?) -->).*?<!-- end -->", re.DOTALL)
RATES = {"sensitivity": "Sensitivity", "specificity": "Specificity", "balanced_accuracy": "Balanced accuracy"}
RANKED = ("wristnet", "multiphase", "cnn_lstm", "cnn_lstm_noaug", "maxpeak", "abbate", "minirocket", "quant")

cached_reference = cache(reference)


def stored(name: str) -> Result:
    if (result := cached_reference(name)) is None:
        raise LookupError(f"there is no reference result {name}")
    return result


def named(names: str) -> list[Result]:
    if names != "unseen":
        return [stored(name) for name in names.split(",")]
    results = [result for method in RANKED if (result := cached_reference(f"{method}_unseen"))]
    if not results:
        raise LookupError("no method has a reference result on unseen data sets")
    return Ranking(results).ranked()


def number(name: str, key: str, digits: str = "3") -> str:
    if (value := figure(stored(name), key)) is None:
        raise LookupError(f"{name} has no figure {key}")
    return shown(value, int(digits))


@cache
def compared(names: str) -> list[Table]:
    results = named(names)
    if len({result.run["tested"] for result in results}) > 1:
        raise LookupError(f"the references of {names} are not all of the same recordings")
    return list(compare(results).tables)


def summary(results: list[Result]) -> Table:
    has_classes = any(result.task == "direction" for result in results)
    keys = [*RATES] if has_classes else [*COUNTS, *RATES]
    keys = [key for key in keys if any(result.figure(key) is not None for result in results)]
    rows = [[result.name, *map(result.figure, keys)] for result in results]
    return Table("", "", ["Config", *(RATES.get(key, key) for key in keys)], rows, digits=3)


def table(kind: str, names: str, id: str = "") -> Table:
    if kind == "summary":
        return summary(named(names))
    tables = compared(names) if kind == "compare" else tables_of(stored(names))
    return {each.id: each for each in tables}[id]


def picture(names: str, folder: Path, draw: bool) -> str:
    """The link to the picture. Its bytes vary with Matplotlib, so a hash of its figures dates it."""
    results = named(names)
    if draw:
        from falldet_cli.reporting.plots import canvas, unseen

        canvas.save(unseen.picture(results), PICTURE, PICTURE_DPI)
    digest = hashlib.sha256(repr([(r.name, r.tables.tradeoff) for r in results]).encode()).hexdigest()[:12]
    address = Path(os.path.relpath(PICTURE, folder)).as_posix()
    text = "Each method's sensitivity on unseen data sets, against false alarms a day"
    return f"![{text}]({address})\n<!-- drawn from {digest} -->"


def refreshed(text: str, folder: Path = ROOT, draw: bool = False) -> str:
    """A page of `folder` with every marked place filled."""

    def fill(mark: re.Match[str]) -> str:
        first, *rest = mark["words"].split()
        if not mark["block"]:
            return f"{mark['opening']}{number(first, *rest)}<!-- end -->"
        if first == "picture":
            block = picture(*rest, folder, draw)
        else:
            block = render_table(table(first, *rest), "markdown", titled=False)
        return f"{mark['opening']}\n\n{block}\n\n<!-- end -->"

    return MARK.sub(fill, text)


def main(write: bool) -> int:
    status = 0
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]:
        old, name = page.read_text(encoding="utf-8"), str(page.relative_to(ROOT))
        try:
            new = refreshed(old, page.parent, draw=write)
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
