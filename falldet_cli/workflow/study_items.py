"""From one participant's scans and diary to the items that are counted and reviewed."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo

from falldet_cli.evaluation.study_tables import Item
from falldet_cli.pipeline.candidates import outside_refractory_period
from falldet_cli.pipeline.pipeline import Pipeline
from falldet_cli.studies.diary import Entry
from falldet_cli.studies.matching import Alarm, Reported, Wearer
from falldet_cli.studies.plan import Plan
from falldet_cli.studies.scans import FileScan, Traces
from falldet_cli.studies.verdicts import Moment, Verdicts
from falldet_cli.workflow.study_scanning import with_pictures


def items_of(
    plan: Plan,
    model: Pipeline,
    scans: Sequence[FileScan],
    entries: Sequence[Entry],
    verdicts: Verdicts,
    zone: tzinfo | None,
) -> list[Item]:
    """Return one participant's alarms in order of time, and then the reported falls that raised none."""
    traces = {scan: scan.traces() for scan in scans}
    alarms = [alarm for scan, own in traces.items() for alarm in _alarms(model, scan, own)]
    reported = Wearer(traces, alarms, verdicts, zone).outcomes(entries)
    of_alarms = {report.found: report for report in reported if report.found in set(alarms)}
    others = [report for report in reported if report.found not in of_alarms]
    for scan in scans:
        wanted_s = [r.found.moment.time_s for r in others if r.found and r.found.moment.scan is scan]
        traces[scan] = with_pictures(scan, traces[scan], wanted_s, plan.folder / scan.name, plan.reading)

    def item(found: Alarm | None, is_alarm: bool, report: Reported | None) -> Item:
        name = scans[0].participant if scans else entries[0].participant
        verdict = verdicts.at(found.moment) if found else verdicts.unplaced.get(report and report.id)
        shown = Item(name, found, is_alarm, report, verdict)
        if (moment := found.moment if found else report.middle if report else None) is None:
            return shown
        own = traces[moment.scan]
        shown = replace(shown, context=own.context(moment.time_s).tobytes())
        for i in (own.pictured_s == moment.time_s).nonzero()[0][:1]:
            shown = replace(
                shown, picture=own.pictures[i].astype("<i2").tobytes(), aftermath=own.aftermaths[i].tolist()
            )
        return shown

    return [
        *(item(alarm, True, of_alarms.get(alarm)) for alarm in alarms),
        *(item(report.found, False, report) for report in others),
    ]


def _alarms(model: Pipeline, scan: FileScan, traces: Traces) -> list[Alarm]:
    called = (traces.scores >= model.threshold).nonzero()[0]
    raised = called[outside_refractory_period(traces.times_s[called], model.refractory_s)]
    return [Alarm(Moment(scan, float(traces.times_s[i])), float(traces.scores[i])) for i in raised]
