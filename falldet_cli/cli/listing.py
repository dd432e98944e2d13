import click

from falldet_cli.cli import common


@click.command("list")
@common.stacked(common.style, common.environment)
def command(style: str) -> None:
    """Show the shipped configs, and every component with its parameters."""
    from falldet_cli.reporting.catalogue import catalogue

    common.begin()
    common.show(catalogue(), style)
