from typing import Any

import click

from falldet_cli.cli import common

FIGURES = ("maxpeak-walking", "augmentation", "copies", "signatures", "momot")
SUFFIXES = (".png", ".svg", ".pdf")


@click.command("plot")
@click.argument("config", required=False, shell_complete=common.config_names)
@click.argument("recording", required=False, type=click.Path())
@click.option("--figure", type=click.Choice(FIGURES), help="Draw this paper's figure; CONFIG is optional.")
@click.option("--output", metavar="FILE", help="A .png, .svg or .pdf file; by default NAME.png, here.")
@click.option("--from", "start", metavar="S|CLOCK", help="Begin at this second, or at a time such as 16:30.")
@click.option(
    "--to", "end", metavar="S|CLOCK", help="End at this second, or at a time such as '2025-03-14 16:32'."
)
@click.option("--dpi", type=click.IntRange(30, 1200), default=150, show_default=True, help="Of a PNG.")
@click.option("--list", "listing", is_flag=True, help="Print the recordings' names, and draw nothing.")
@click.option("--walking", metavar="FILE", help="The wearer of your file walking, to calibrate MAX-PEAK.")
@common.stacked(common.selection, common.out, common.reading, common.environment)
def command(
    config: str | None,
    recording: str | None,
    figure: str | None,
    output: str | None,
    start: str | None,
    end: str | None,
    dpi: int,
    listing: bool,
    walking: str | None,
    dataset: str | None,
    overrides: tuple[str, ...],
    out: str,
    **reading: Any,
) -> None:
    """Draw a recording with a detector's candidates, or a paper's figure.

    CONFIG is a config, a method or a model. RECORDING is a file of yours, or any part of a name in the
    config's data set that fits one recording; by default the first fall. A model or a stored result adds the
    candidates' scores.

    \b
    falldet plot maxpeak walk.csv --output walk.svg
    falldet plot wristnet day.cwa --from 16:30 --to 16:32
    falldet plot --figure signatures
    """
    from dataclasses import replace
    from pathlib import Path

    if config is None and figure is None:
        raise click.UsageError("Name a config or a --figure, as in: falldet plot maxpeak")
    if output is not None and (Path(output).suffix.lower() not in SUFFIXES or Path(output).is_dir()):
        raise click.UsageError(f"--output {output}: name a file that ends in {', '.join(SUFFIXES)}.")

    from falldet_cli import papers
    from falldet_cli.errors import InputError
    from falldet_cli.reporting.plots.canvas import save
    from falldet_cli.reporting.plots.request import Request
    from falldet_cli.reporting.plots.span import bound
    from falldet_cli.workflow import plotting

    common.begin()
    request = Request(
        recording,
        bound(start, "--from"),
        bound(end, "--to"),
        walking,
        common.read_options(reading),
        Path(out),
    )
    chosen = papers.FIGURES.get(figure or "")
    make = chosen.picture if chosen else plotting.recording_picture
    if chosen is None and config and plotting.is_model(config, recording):
        experiment, model = plotting.experiment_of_model(config, dataset, overrides)
        request = replace(request, model=model)
    else:
        experiment = plotting.experiment_of(config or (chosen.method if chosen else ""), dataset, overrides)
    if (
        (request.model.finder if request.model else experiment).needs_gyroscope
        and recording
        and Path(recording).is_file()
    ):
        request = replace(request, reading=replace(request.reading, gyroscope=True))
    if listing:
        common.echo("\n".join(plotting.recording_names(experiment)))
        return
    picture = make(experiment, request)
    path = Path(output or f"{figure or experiment.name}.png")
    try:
        save(picture, path, dpi)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another --output.") from error
    common.echo(path)
