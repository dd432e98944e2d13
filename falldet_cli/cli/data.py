"""`falldet data get` and `falldet data inspect`."""

from typing import Any

import click

from falldet_cli.cli import common


@click.group("data")
def command() -> None:
    """Fetch and inspect data sets."""


@command.command()
@click.argument("name")
@click.option("--url", help="Download from this mirror instead.")
@click.option(
    "--checksum", metavar="ALGORITHM:HEX", help="Expect this checksum instead, such as sha256:9f86..."
)
@common.environment
def get(name: str, url: str | None, checksum: str | None) -> None:
    """Download a public data set, or say what to fetch by hand. A copy that is there is checked."""
    import re

    from falldet_cli.workflow.fetching import get_dataset

    if checksum and not re.fullmatch(r"(md5|sha1|sha256|sha512):[0-9a-fA-F]+", checksum):
        raise click.UsageError("Write --checksum as md5:HEX or sha256:HEX.")
    common.begin()
    copy = get_dataset(name, url, checksum)
    common.echo(f"{name} is {'already ' if copy.was_there else ''}in {copy.place}")
    click.echo(f"Cite: {copy.dataset.citation}.\nLicence: {copy.dataset.licence}.", err=True)
    click.echo(f"`falldet data inspect {name}` shows what it holds.", err=True)


@command.command()
@click.argument("source", metavar="NAME|PATH")
@click.option(
    "--all", "everything", is_flag=True, help="List every file and note, as CSV and JSON always do."
)
@common.stacked(common.overriding, common.reading, common.style, common.environment)
def inspect(source: str, everything: bool, overrides: tuple[str, ...], style: str, **reading: Any) -> None:
    """Show what a data set holds: classes, rates, units, clipping, gaps, repairs, duplicates.

    PATH is one recording, a folder of recordings with or without a manifest, a public data set's
    archive or folder, or a config. Set a data set's keys as in --set sensor=waist.

    For a folder of long recordings without falls: falldet data inspect wear --set path=FOLDER
    """
    from falldet_cli.workflow.inspecting import inspect_source

    common.begin()
    brief = not everything and style not in ("csv", "json")
    common.show(inspect_source(source, overrides, common.read_settings(reading), brief), style)
