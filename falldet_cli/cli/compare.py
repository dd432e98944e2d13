import click

from falldet_cli.cli import common


@click.command("compare")
@click.argument("names", metavar="A B...", nargs=-1, required=True, shell_complete=common.config_names)
@common.stacked(
    common.selection, common.out, common.workers, common.force, common.style, common.table, common.environment
)
def command(
    names: tuple[str, ...],
    dataset: str | None,
    overrides: tuple[str, ...],
    out: str,
    jobs: int | None,
    scheduler: str | None,
    force: bool,
    style: str,
) -> None:
    """Set methods side by side, with intervals and a paired test.

    Each is a config, a method or a result folder. What is missing is run. Differences are from the first.
    """
    from pathlib import Path

    from falldet_cli.executor import Executor
    from falldet_cli.papers import compare
    from falldet_cli.workflow.lookup import load_results
    from falldet_cli.workflow.running import Options

    if len(names) < 2:
        raise click.UsageError("Name at least two methods, as in: falldet compare abbate maxpeak")
    common.begin()
    results = load_results(names, Options(Path(out), Executor(jobs, scheduler), force), dataset, overrides)
    common.show(compare(common.as_shown(results, style)), style)
