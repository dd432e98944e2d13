"""`falldet detect`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from falldet_cli.cli import common

if TYPE_CHECKING:
    from falldet_cli.reporting.scans.found import Scanned

INTERRUPTED = 130  # the exit status that a shell gives for Ctrl-C


@click.command("detect")
@click.argument("files", metavar="FILE|FOLDER...", nargs=-1, required=True, type=click.Path(readable=False))
@click.option(
    "--model",
    metavar="MODEL",
    type=click.Path(),
    help="A file from `falldet train`, or a shipped wrist model: wristnet (the default) or multiphase.",
)
@common.alarms_per_day
@common.min_still
@click.option("--walking", metavar="FILE", help="The wearer walking, for a model that calibrates (MAX-PEAK).")
@click.option(
    "--report",
    metavar="FILE",
    type=click.Path(dir_okay=False),
    help="Also write an HTML page with each day's worn time and each alarm's signal.",
)
@click.option("--jobs", type=click.IntRange(min=1), metavar="N", help="Files at once; all cores by default.")
@click.option("--chunk-bytes", type=click.IntRange(1, 1 << 28), metavar="N", help="Read this much at a time.")
@common.stacked(common.reading, common.style, common.environment)
def command(
    files: tuple[str, ...],
    model: str | None,
    alarms_per_day: float | None,
    min_still_s: float,
    walking: str | None,
    report: str | None,
    jobs: int | None,
    chunk_bytes: int | None,
    style: str,
    **reading: Any,
) -> None:
    """Scan recordings for falls; - is a live stream on standard input.

    A research tool, not a medical device. Exits 2 if a file could not be read; the others are still scanned.
    """
    if report is not None and not report.lower().endswith((".html", ".htm")):
        raise click.UsageError(f"--report {report}: name a file that ends in .html.")

    import atexit
    import gc
    from contextlib import closing, suppress
    from pathlib import Path

    gc.disable()  # imports leave no garbage, and looking for some takes a tenth of their time
    from falldet_cli.errors import InputError
    from falldet_cli.pipeline.model_file import DEFAULT
    from falldet_cli.reporting.scans.printer import AlarmPrinter
    from falldet_cli.storage import check_writable
    from falldet_cli.wording import printable
    from falldet_cli.workflow.batch import scan_files
    from falldet_cli.workflow.detecting import Scanner, device_of, files_to_scan, open_model

    gc.enable()
    atexit.register(gc.freeze)  # the last collection would take a tenth of a short scan
    common.begin()
    options = common.read_options(reading)
    opened = open_model(model, walking, options, alarms_per_day)
    simulated = opened.provenance["simulated"]
    if report:
        check_writable(Path(report))
    files = tuple(files_to_scan(files, options))
    scanner = Scanner(opened, options, chunk_bytes, bool(report), min_still_s, device_of(files, options))

    def echo(text: str) -> None:
        with suppress(*[BrokenPipeError] if report else []):  # the page is wanted even if the rows are not
            common.echo(text)

    printer = AlarmPrinter(style, files, simulated, min_still_s, echo)
    scans: list[Scanned] = []
    try:
        with closing(scan_files(scanner, files, jobs, printer.alarm)) as scanning:
            for scanned in scanning:
                scans.append(scanned)
                if isinstance(scanned.stop, InputError):
                    click.echo(printable(f"Error: {scanned.stop}"), err=True)
                elif isinstance(scanned.stop, Exception):
                    raise scanned.stop
    except KeyboardInterrupt:
        click.echo("Error: interrupted. The summary counts what was scanned until then.", err=True)
        raise click.exceptions.Exit(INTERRUPTED) from None
    finally:
        printer.close(scans)
        if report:
            setting = "" if alarms_per_day is None else f" at --alarms-per-day {alarms_per_day:g}"
            setting += f" with --min-still {min_still_s:g}" if min_still_s else ""
            _write_page(report, scans, Path(model or DEFAULT).name + setting, simulated)
    if any(scanned.stop for scanned in scans):
        raise click.exceptions.Exit(InputError.exit_status)


def _write_page(report: str, scans: Sequence["Scanned"], model: str, simulated: bool) -> None:
    from pathlib import Path

    from falldet_cli.reporting.scans.page import render_page
    from falldet_cli.storage import write_bytes

    write_bytes(Path(report), render_page(scans, model, simulated))
