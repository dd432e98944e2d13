"""`falldet figure`."""

import click

from falldet_cli.cli import common
from falldet_cli.cli.plot import SUFFIXES


@click.command("figure")
@click.argument("kind", type=click.Choice(["roc", "pr", "tradeoff", "tradeoff-night", "paired"]))
@click.argument("names", metavar="NAME...", nargs=-1, required=True, shell_complete=common.config_names)
@click.option("--output", metavar="FILE", help="A .pdf, .svg or .png file; by default KIND.pdf, here.")
@click.option(
    "--measure",
    type=click.Choice(["balanced_accuracy", "sensitivity", "specificity", "precision", "f1"]),
    help="What `paired` shows; by default balanced accuracy, or F1 for events.",
)
@click.option("--dpi", type=click.IntRange(30, 1200), default=300, show_default=True, help="Of a PNG.")
@common.stacked(common.selection, common.out, common.workers, common.environment)
def command(
    kind: str,
    names: tuple[str, ...],
    output: str | None,
    measure: str | None,
    dpi: int,
    dataset: str | None,
    overrides: tuple[str, ...],
    out: str,
    jobs: int | None,
    scheduler: str | None,
) -> None:
    """Draw results at a column's width, and write the numbers beside the figure as CSV.

    The figure is a ROC or precision-recall curve, sensitivity against false alarms by day or by night, or the
    participants' differences from the first method. Each NAME is a result folder, a config or a method. A
    stored result is used as it is, and what is missing is run.
    """
    from pathlib import Path

    path = Path(output or f"{kind}.pdf")
    if path.suffix.lower() not in SUFFIXES or path.is_dir():
        raise click.UsageError(f"--output {path}: name a file that ends in {', '.join(SUFFIXES)}.")

    from falldet_cli.errors import InputError
    from falldet_cli.executor import Executor
    from falldet_cli.reporting.labels import cautions, titled
    from falldet_cli.reporting.pairing import Tested, check_comparable
    from falldet_cli.reporting.plots.column import column_figure, save_column
    from falldet_cli.results.sheets import to_csv
    from falldet_cli.storage import check_writable, write_bytes
    from falldet_cli.workflow.lookup import load_stored_results
    from falldet_cli.workflow.running import Options

    common.begin()
    numbers = path.with_suffix(".csv")
    check_writable(path)
    if numbers.exists() and not numbers.read_bytes().startswith(b"method,data,"):
        raise InputError(
            f"{numbers} is not a figure's numbers, so it is left alone. Choose another --output."
        )
    results = load_stored_results(names, Options(Path(out), Executor(jobs, scheduler)), dataset, overrides)
    check_comparable(list(map(Tested.of, results)))
    figure = column_figure(kind, titled(results), measure)
    save_column(figure, path, any(result.run["data"]["simulated"] for result in results), dpi)
    write_bytes(numbers, to_csv(list(figure.rows[0]), (list(row.values()) for row in figure.rows)).encode())
    for line in dict.fromkeys(line for result in results for line in cautions(result)):
        click.echo(line, err=True)
    common.echo(f"{path}\n{numbers}")
