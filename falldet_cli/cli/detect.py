from typing import Any

import click

from falldet_cli.cli import common


@click.command("detect")
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=click.Path(readable=False))
@click.option(
    "--model",
    metavar="MODEL",
    type=click.Path(),
    help="From `falldet train`; by default the shipped wrist model.",
)
@click.option("--walking", metavar="FILE", help="The wearer walking, for a model that calibrates (MAX-PEAK).")
@click.option("--chunk-bytes", type=click.IntRange(1, 1 << 28), metavar="N", help="Read this much at a time.")
@common.stacked(common.reading, common.style, common.environment)
def command(
    files: tuple[str, ...],
    model: str | None,
    walking: str | None,
    chunk_bytes: int | None,
    style: str,
    **reading: Any,
) -> None:
    """Scan recordings for falls; - is a live stream on standard input.

    A research tool, not a medical device. Exits 2 if a file could not be read; the others are still scanned.
    """
    from falldet_cli.errors import InputError
    from falldet_cli.reporting.alarms import AlarmPrinter
    from falldet_cli.workflow.detecting import open_model, scan_file

    common.begin()
    options = common.read_options(reading)
    file = open_model(model, walking, options)
    printer = AlarmPrinter(style, files, file.provenance["simulated"], common.echo)
    unreadable = 0
    for name in files:
        try:
            printer.finished(scan_file(file.model, name, options, printer.alarm, chunk_bytes))
        except InputError as error:
            click.echo(f"Error: {error}", err=True)
            unreadable += 1
    printer.close(unreadable)
    if unreadable:
        raise click.exceptions.Exit(2)
