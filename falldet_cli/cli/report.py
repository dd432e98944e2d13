import click

from falldet_cli.cli import common


@click.command("report")
@click.argument("names", metavar="NAME...", nargs=-1, required=True, shell_complete=common.config_names)
@click.option("--output", metavar="FILE", help="The page; by default report.html in the --out folder.")
@click.option("--cite", is_flag=True, help="Instead, print what to cite for the data and methods, as BibTeX.")
@common.stacked(common.selection, common.out, common.workers, common.environment)
def command(
    names: tuple[str, ...],
    output: str | None,
    cite: bool,
    dataset: str | None,
    overrides: tuple[str, ...],
    out: str,
    jobs: int | None,
    scheduler: str | None,
) -> None:
    """Write one HTML page that shows results and explains their errors.

    Each NAME is a result folder, a config or a method. A stored result is used as it is, and never
    overwritten. What is missing is run.
    """
    from pathlib import Path

    path = Path(output) if output else Path(out) / "report.html"
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise click.UsageError(f"--output {path}: name a file that ends in .html.")

    from falldet_cli import papers
    from falldet_cli.errors import InputError
    from falldet_cli.executor import Executor
    from falldet_cli.reporting.labels import titled
    from falldet_cli.reporting.report.page import render_page
    from falldet_cli.results.published import bibtex, sources_of
    from falldet_cli.storage import write_bytes
    from falldet_cli.workflow.explaining import explained
    from falldet_cli.workflow.lookup import load_stored_results
    from falldet_cli.workflow.running import Options

    common.begin()
    results = load_stored_results(names, Options(Path(out), Executor(jobs, scheduler)), dataset, overrides)
    if cite:
        common.echo(bibtex(key for result in results for key in sources_of(result.config)))
        return
    page = render_page(explained(titled(results)), papers.tables_of, papers.compare)
    try:
        write_bytes(path, page)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another --output.") from error
    common.echo(path)
