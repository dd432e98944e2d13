"""`falldet study`."""

from typing import Any, Literal

import click

from falldet_cli.cli import common
from falldet_cli.cli.detect import INTERRUPTED


@click.command("study")
@click.argument("folder", type=click.Path())
@click.option(
    "--out", metavar="DIR", required=True, help="The folder for the tables and the page for review."
)
@click.option("--diary", metavar="FILE", help="Reported falls, as CSV with the columns participant,time.")
@click.option(
    "--date-order", type=click.Choice(["day", "month"]), help="Which comes first in the diary's dates."
)
@click.option("--timezone", metavar="ZONE", help="Where the diary was kept, such as Europe/London.")
@click.option("--files", metavar="PATTERN", help="Read only these, as in '{participant}_day*.cwa'.")
@click.option(
    "--model", metavar="MODEL", help="A file from `falldet train`; the shipped wristnet by default."
)
@common.alarms_per_day
@click.option("--jobs", type=click.IntRange(min=1), metavar="N", help="Files at once; all cores by default.")
@common.stacked(common.reading, common.style, common.environment)
def command(
    folder: str,
    out: str,
    diary: str | None,
    date_order: Literal["day", "month"] | None,
    timezone: str | None,
    files: str | None,
    model: str | None,
    alarms_per_day: float | None,
    jobs: int | None,
    style: str,
    **reading: Any,
) -> None:
    """Scan a study's recordings, match its diary, and count its reviewed alarms.

    Each subfolder of FOLDER, or each file beside them, is a participant. Run it again when files or verdicts
    have come: only what is new is scanned. Exits 2 if a file could not be read; the rest is still done.

    \b
    For an example to try it on:  falldet init --study example
    """
    from pathlib import Path

    from falldet_cli.errors import InputError
    from falldet_cli.reporting.review.summary import study_document
    from falldet_cli.studies.plan import Plan
    from falldet_cli.wording import printable
    from falldet_cli.workflow.studying import PAGE, run_study

    common.begin()
    plan = Plan(
        Path(folder),
        Path(out),
        common.read_options(reading),
        model=model,
        alarms_per_day=alarms_per_day,
        files=files,
        diary=Path(diary) if diary else None,
        date_order=date_order,
        timezone=timezone,
        jobs=jobs,
    )
    try:
        study = run_study(plan)
    except KeyboardInterrupt:
        click.echo("Error: interrupted. The same command goes on with the files that are left.", err=True)
        raise click.exceptions.Exit(INTERRUPTED) from None
    common.show(study_document(study.tables, study.setting, study.simulated), style)
    click.echo(printable(f"Wrote {out}. Open {Path(out, PAGE)} to review the alarms."), err=True)
    if any(row["status"] in ("unreadable", "partly scanned") for row in study.tables["files"]):
        raise click.exceptions.Exit(InputError.exit_status)
