"""Tables that suit any experiment."""

from collections import Counter
from collections.abc import Sequence

from falldet_cli.evaluation.metrics import COUNTS
from falldet_cli.evaluation.statistics import Estimate
from falldet_cli.reporting.tables import Table, shown
from falldet_cli.results.folder import Result

LEVELS = {
    "detector": "The detector alone, by recording",
    "recording": "The whole pipeline, by recording",
    "candidate": "The whole pipeline, by candidate",
    "event": "The whole pipeline, by event",
}
SHORT = {"sensitivity": "Sens", "specificity": "Spec", "accuracy": "Acc", "precision": "Prec", "f1": "F1"}


def with_interval(estimate: Estimate, sign: str = "", digits: int = 3) -> str:
    """A cell such as `0.938 [0.850, 0.981]`. With `sign="+"`, positive numbers show their sign."""
    if estimate.value is None or estimate.low is None:
        return shown(estimate.value, digits)
    form = f"{sign}.{digits}f"
    return f"{estimate.value:{form}} [{estimate.low:{form}}, {estimate.high:{form}}]"


def counts_table(result: Result, level: str) -> Table:
    """Each participant's counts and main rates at one level, and the total."""
    names = {"participant": "Participant"} | dict(zip(COUNTS, COUNTS, strict=True)) | {"sensitivity": "Sens"}
    if level == "event":
        names |= {"hours": "Hours", "false_alarms_per_hour": "False alarms/h", "delay_s": "Mean delay (s)"}
    else:
        names |= {"specificity": "Spec"}
    rows = [[row[key] for key in names] for row in result.rows("fall", level)]
    return Table(level, LEVELS[level], list(names.values()), rows)


def side_by_side(id: str, title: str, groups: dict[str, list[dict]], keys: Sequence[str] = COUNTS) -> Table:
    """One group of columns for each method or class, one row for each participant."""
    columns = ["Participant", *(f"{group}\n{SHORT.get(key, key)}" for group in groups for key in keys)]
    rows = [
        [same[0]["participant"], *(row[key] for row in same for key in keys)]
        for same in zip(*groups.values(), strict=True)
    ]
    return Table(id, title, columns, rows)


def class_rates(results: Sequence[Result]) -> Table:
    """Each class's pooled sensitivity and specificity, for results of the direction task."""
    classes = results[0].targets
    rows = [
        [result.name, SHORT[rate], *(result.rows(name)[-1][rate] for name in classes), result.figure(rate)]
        for result in results
        for rate in ("sensitivity", "specificity")
    ]
    return Table(
        "classes", "Each class against the others", ["Method", "Index", *classes, "Average"], rows, digits=3
    )


def confusion_matrix(result: Result) -> Table:
    """True classes against answers. A recording can get no class, or several."""
    answers = [*result.targets, "none", "several"]
    pairs = Counter(
        (row["truth"], row["decision"] if row["decision"] in answers else "several")
        for row in result.tables.predictions
    )
    rows = [[truth, *(pairs[truth, answer] for answer in answers)] for truth in result.targets]
    return Table(
        "confusion", "Confusion matrix: true classes down, answers across", ["Truth", *answers], rows
    )


def general_tables(result: Result) -> list[Table]:
    """The tables of a result that follows no paper's layout."""
    if result.task == "direction":
        people = side_by_side(
            "recording", LEVELS["recording"], {name: result.rows(name) for name in result.targets}
        )
        return [people, confusion_matrix(result), class_rates([result])]
    if result.task == "events":
        return [counts_table(result, "event")]
    tables = [counts_table(result, "detector")]
    if result.config["classifier"]:
        tables.append(counts_table(result, "recording"))
        targets = dict.fromkeys(row["target"] for row in result.tables.classification)
        groups = {target: result.rows(target, "candidate") for target in targets}
        tables.append(side_by_side("candidate", LEVELS["candidate"], groups, ("sensitivity", "specificity")))
    return tables
