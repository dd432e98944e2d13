import click

from falldet_cli.cli import common


@click.command("train")
@click.argument("config", shell_complete=common.config_names)
@click.option(
    "--output", metavar="MODEL", type=click.Path(dir_okay=False), required=True, help="The file to write."
)
@click.option("--jobs", type=click.IntRange(min=1), metavar="N", help="Processes; all cores by default.")
@common.stacked(common.selection, common.environment)
def command(
    config: str, output: str, jobs: int | None, dataset: str | None, overrides: tuple[str, ...]
) -> None:
    """Fit a config on all its data and write a model for `falldet detect`."""
    from pathlib import Path

    from falldet_cli.config.loading import load_config
    from falldet_cli.workflow.fitting import train_model

    common.begin()
    path = Path(output)
    model = train_model(load_config(config, dataset, overrides).experiment(), path, jobs)
    facts, threshold = model.provenance, f", threshold {model.threshold:.3g}" if model.classifier else ""
    common.echo(
        f"Wrote {path} ({path.stat().st_size / 1000:,.0f} kB): "
        f"{facts['recordings']} recordings of {facts['data']}, "
        f"{model.finder.rates.usual_hz:.4g} Hz{threshold}."
    )
    if facts["simulated"]:
        common.echo("It was trained on SIMULATED data, and is not fit for real recordings.")
