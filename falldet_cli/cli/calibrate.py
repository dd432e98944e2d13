"""`falldet calibrate`."""

from typing import Any

import click

from falldet_cli.cli import common


@click.command("calibrate", cls=common.WithDatasets)
@click.argument("model", required=False, type=click.Path())
@common.datasets
@click.option(
    "--output", metavar="MODEL", type=click.Path(dir_okay=False), required=True, help="The file to write."
)
@click.option(
    "--alarms-per-day",
    type=float,
    metavar="N",
    help="The new model's own rate; by default the old one's, or 1.",
)
@common.stacked(common.workers, common.reading, common.environment)
def command(
    model: str | None,
    datasets: tuple[str, ...],
    overrides: tuple[str, ...],
    output: str,
    alarms_per_day: float | None,
    jobs: int | None,
    scheduler: str | None,
    **reading: Any,
) -> None:
    """Set a model's thresholds from the false alarms of your own wearers.

    MODEL is a file from `falldet train`, or a shipped one: wristnet (the default) or multiphase. The data
    is long recordings without falls, or a reviewed study. Nothing is trained: only the curve behind
    --alarms-per-day changes. Give the new file to `detect` or `study` with --model.

    \b
    Example:
      falldet calibrate --dataset my-days --output ours.model
    """
    from pathlib import Path

    from falldet_cli.executor import Executor
    from falldet_cli.workflow.calibrating import calibrate_model
    from falldet_cli.workflow.naming import dataset_specs

    common.begin()
    specs = dataset_specs(datasets, common.read_settings(reading), overrides, without_falls=True)
    found = calibrate_model(model, specs, Path(output), alarms_per_day, Executor(jobs, scheduler))
    common.echo("\n".join([f"Wrote {output}.", *found.sentences()]))
