import click

from falldet_cli.cli import common


@click.command("train")
@click.argument("config")
@click.option(
    "--output", metavar="MODEL", type=click.Path(dir_okay=False), required=True, help="The file to write."
)
@common.stacked(common.selection, common.environment)
def command(config: str, output: str, dataset: str | None, overrides: tuple[str, ...]) -> None:
    """Fit a config on all its data and write a model for `falldet detect`."""
    import zipfile
    from pathlib import Path

    from falldet_cli.config.loading import load_config
    from falldet_cli.errors import InputError
    from falldet_cli.results.model import save_model
    from falldet_cli.workflow.fitting import fit_model

    common.load_plugins()
    experiment, path = load_config(config, dataset, overrides).experiment(), Path(output)
    if (
        path.is_file()
        and path.stat().st_size
        and not (zipfile.is_zipfile(path) and zipfile.Path(path, "header.npy").exists())
    ):
        raise InputError(f"{path} exists and is not a model, so it is left alone. Choose another --output.")
    file = fit_model(experiment)
    save_model(path, file)
    facts, trained = file.provenance, file.model.trained
    click.echo(
        f"Wrote {path} ({path.stat().st_size / 1000:,.0f} kB): "
        f"{facts['recordings']} recordings of {facts['data']}, "
        f"{file.model.rates.usual_hz:.4g} Hz" + (f", threshold {trained.threshold:.3g}." if trained else ".")
    )
    if facts["simulated"]:
        click.echo("It was trained on SIMULATED data, and is not fit for real recordings.")
