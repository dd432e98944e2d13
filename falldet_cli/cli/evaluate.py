"""`falldet evaluate`."""

from typing import Any

import click

from falldet_cli.cli import common


@click.command("evaluate", cls=common.WithDatasets)
@click.argument("model", required=False, type=click.Path())
@common.datasets
@common.alarms_per_day
@common.min_still
@click.option(
    "--walking", is_flag=True, help="Calibrate on each participant's walking recordings (MAX-PEAK)."
)
@common.stacked(
    common.out, common.workers, common.force, common.reading, common.style, common.table, common.environment
)
def command(
    model: str | None,
    datasets: tuple[str, ...],
    overrides: tuple[str, ...],
    alarms_per_day: float | None,
    min_still_s: float,
    walking: bool,
    out: str,
    jobs: int | None,
    scheduler: str | None,
    force: bool,
    style: str,
    **reading: Any,
) -> None:
    """Score a stored model on labelled trials or long recordings, without training.

    MODEL is a file from `falldet train`, or a shipped one: wristnet (the default) or multiphase. A folder
    with a manifest.csv holds labelled trials, and one without holds daily life with no falls. The result
    folder can be given to `compare` and `report`.

    \b
    Example:
      falldet evaluate --dataset my-trials my-days
    """
    from pathlib import Path

    from falldet_cli.executor import Executor
    from falldet_cli.reporting.summary import evaluation_document
    from falldet_cli.workflow.evaluating import evaluate_model
    from falldet_cli.workflow.naming import dataset_specs
    from falldet_cli.workflow.running import Options

    common.begin()
    specs = dataset_specs(datasets, common.read_settings(reading), overrides)
    options = Options(Path(out), Executor(jobs, scheduler), force)
    common.show(
        evaluation_document(evaluate_model(model, specs, options, alarms_per_day, min_still_s, walking)),
        style,
    )
