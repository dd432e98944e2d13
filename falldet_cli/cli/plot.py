import click


@click.command("plot")
def command() -> None: ...
