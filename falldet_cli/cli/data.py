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
    """Download a public data set, or say what to fetch by hand."""
    import os
    import re
    from dataclasses import replace

    from falldet_cli.config import registry
    from falldet_cli.datasets.release import Release
    from falldet_cli.errors import InputError, nearest

    if checksum and not re.fullmatch(r"(md5|sha1|sha256|sha512):[0-9a-fA-F]+", checksum):
        raise click.UsageError("Write --checksum as md5:HEX or sha256:HEX.")
    common.begin()
    public = {key: cls for key, cls in registry.components("dataset").items() if issubclass(cls, Release)}
    if name in registry.names("dataset") and name not in public:
        raise InputError(f"'{name}' needs no download. These do: {', '.join(sorted(public))}.")
    if name not in public:
        raise InputError(f"'{name}' is no data set to download. {nearest(name, public)}")
    download = replace(public[name].download, url=url or public[name].download.url)
    if checksum:
        download = replace(download, checksum=checksum, checksum_of=None)
    present = public[name]().on_disk()
    place = os.path.commonpath([member.origin for member in present or public[name]().obtain(download)])
    common.echo(f"{name} is {'already ' * bool(present)}in {place}")
    click.echo(f"`falldet data inspect {name}` shows what it holds.", err=True)


@command.command()
@click.argument("source", metavar="NAME|PATH")
@common.stacked(common.overriding, common.reading, common.style, common.environment)
def inspect(source: str, overrides: tuple[str, ...], style: str, **reading: Any) -> None:
    """Show what a data set holds: classes, rates, units, clipping, gaps, repairs, duplicates.

    PATH is one recording, a folder of recordings with or without a manifest, a public data set's
    archive or folder, or a config. Set a data set's keys as in --set sensor=waist.
    """
    from falldet_cli.workflow.inspecting import inspect_source

    common.begin()
    common.show(inspect_source(source, overrides, common.read_settings(reading)), style)
