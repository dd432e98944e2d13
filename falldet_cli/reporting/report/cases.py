"""The cases that a reader can look through: each error, and each disagreement between methods."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from falldet_cli.evaluation.tables import Row
from falldet_cli.reporting.report.method import Method
from falldet_cli.wording import counted

MISS, FALSE_ALARM, WRONG_CLASS = "Missed fall", "False alarm", "Wrong answer"


@dataclass(frozen=True)
class Verdict:
    """What one method made of a case, and why."""

    method: Method
    right: bool
    outcome: str
    reason: str


@dataclass(frozen=True)
class Case:
    """A recording or an event, with the verdict of each method concerned."""

    kind: str
    place: int  # of the recording, in the predictions
    verdicts: Sequence[Verdict]
    time_s: float | None = None  # of an event; None where the whole recording is judged

    @property
    def prediction(self) -> Row:
        """The recording's row in the first method's predictions."""
        return self.verdicts[0].method.listed.predictions[self.place]


def errors(method: Method) -> list[Case]:
    """Each recording or event that the method got wrong, missed falls first."""
    found = []
    for place, prediction in enumerate(method.listed.predictions):
        if method.result.task == "events":
            judged = [(e["time_s"], _event(method, e)) for e in method.events[prediction["recording"]]]
        else:
            judged = [(None, _recording(method, prediction))]
        found += [Case(v.outcome, place, [v], time_s) for time_s, v in judged if not v.right]
    return sorted(found, key=lambda case: case.kind != MISS)


def disagreements(group: Sequence[Method]) -> list[Case]:
    """The recordings, or with events the labelled falls, on which paired methods differ."""
    found = []
    for place, rows in enumerate(zip(*(m.listed.predictions for m in group), strict=True)):
        pairs = list(zip(group, rows, strict=True))
        if group[0].result.task == "events":
            for falls in zip(*(_falls(method, row) for method, row in pairs), strict=True):
                verdicts = [fall.verdict for fall in falls]
                if len({verdict.right for verdict in verdicts}) > 1:
                    found.append(Case("Fall", place, verdicts, falls[0].start_s))
        elif len({row["decision"] for row in rows}) > 1:
            truth = rows[0]["truth"]
            kind = {"fall": "Fall", "adl": "Daily activity"}.get(truth, truth)
            found.append(Case(kind, place, [_recording(m, row) for m, row in pairs]))
    return sorted(found, key=lambda case: case.kind != "Fall")


class _Fall(NamedTuple):
    start_s: float
    verdict: Verdict


def _falls(method: Method, prediction: Row) -> list[_Fall]:
    falls = [
        _Fall(event["time_s"] - (event["delay_s"] or 0), _event(method, event))
        for event in method.events[prediction["recording"]]
        if event["outcome"] != "FP"
    ]
    return sorted(falls, key=lambda fall: fall.start_s)


def _recording(method: Method, row: Row) -> Verdict:
    right, count = row["truth"] == row["decision"], row["candidates"]
    if method.result.task == "direction":
        outcome = "Right answer" if right else WRONG_CLASS
        scores = ", ".join(f"{name} {row[f'score_{name}']:.3f}" for name in method.result.targets)
        answer = "no class" if row["decision"] == "none" else row["decision"].replace("+", " and ")
        reason = f"True class {row['truth']}; answered {answer}. Scores: {scores}."
    else:
        if_right, if_wrong = ("Fall found", MISS) if row["truth"] == "fall" else ("No alarm", FALSE_ALARM)
        outcome, candidates = if_right if right else if_wrong, counted(count, "candidate")
        reason = f"The detector found {candidates}."
        if method.scored:
            reason = f"{candidates}; the highest score {against(row['score'], row['threshold'])}."
    return Verdict(method, right, outcome, reason if count else "The detector found no candidate.")


def _event(method: Method, event: Row) -> Verdict:
    time_s = event["time_s"]
    if event["outcome"] == "FN":
        return Verdict(
            method,
            right=False,
            outcome=MISS,
            reason=f"No alarm matches the fall that begins at {time_s:.1f} s.",
        )
    score = f", with a score of {event['score']:.3f}" if method.scored else ""
    if event["outcome"] == "FP":
        return Verdict(method, right=False, outcome=FALSE_ALARM, reason=f"An alarm at {time_s:.1f} s{score}.")
    return Verdict(method, right=True, outcome="Fall found", reason=f"An alarm at {time_s:.1f} s{score}.")


def against(score: float, threshold: float) -> str:
    """The end of a sentence about a score."""
    return f"is {score:.3f}, against a threshold of {threshold:.3f}"
