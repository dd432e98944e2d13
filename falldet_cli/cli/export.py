"""`falldet export`: from a model file to a folder of C."""

import click

from falldet_cli.cli import common


@click.command("export")
@click.argument("model", required=False, type=click.Path())
@click.option(
    "--rate", "rate_hz", type=float, metavar="HZ", required=True, help="The sensor's rate, from 20 to 250."
)
@click.option(
    "--output", metavar="DIR", type=click.Path(file_okay=False), required=True, help="The folder to write."
)
@common.alarms_per_day
@common.min_still
@common.environment
def command(
    model: str | None, rate_hz: float, output: str, alarms_per_day: float | None, min_still_s: float
) -> None:
    """Write a wristnet model as C99, to run on a watch.

    MODEL is a file from `falldet train`; the shipped wristnet by default. The C takes one sample at a time,
    needs only math.h, and raises the alarms that `falldet detect` does.

    \b
    Example:
      falldet export --rate 50 --output watch
      cc -O2 watch/falldet.c watch/example.c -lm -o example
      ./example < watch/simulated_fall.csv    # or your own lines of x,y,z in g
    """
    from pathlib import Path

    from falldet_cli.wording import kilobytes
    from falldet_cli.workflow.exporting import export_model

    common.begin()
    folder = Path(output)
    exported = export_model(model, rate_hz, folder, alarms_per_day, min_still_s)
    plan, cost = exported.plan, exported.cost
    common.echo(
        f"Wrote C for {plan.rate_hz:g} Hz with the threshold {plan.threshold:g} into {folder}. "
        f"On a Cortex-M4F it takes about {kilobytes(cost.flash_bytes)} of flash and "
        f"{kilobytes(cost.ram_bytes)} of RAM.\n{folder / 'README.md'} has the calls and the limits."
    )
    if exported.simulated:
        common.echo("The model was trained on SIMULATED data, and is not fit for real recordings.")
