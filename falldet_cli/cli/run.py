import click

from falldet_cli.cli import common


@click.command("run")
@click.argument("configs", metavar="CONFIG...", nargs=-1, required=True, shell_complete=common.config_names)
@common.stacked(
    common.selection, common.out, common.workers, common.force, common.style, common.table, common.environment
)
def command(
    configs: tuple[str, ...],
    dataset: str | None,
    overrides: tuple[str, ...],
    out: str,
    jobs: int | None,
    scheduler: str | None,
    force: bool,
    style: str,
) -> None:
    """Run experiments and write their result folders.

    CONFIG is a YAML file, a shipped config (maxpeak_uma) or a method (maxpeak).
    """
    from pathlib import Path

    from falldet_cli.config.loading import load_config
    from falldet_cli.executor import Executor
    from falldet_cli.papers import tables_of
    from falldet_cli.reporting.summary import with_grids
    from falldet_cli.workflow.running import Options, distinct_names, run_experiment, run_grid

    common.begin()
    loaded = [load_config(word, dataset, overrides) for word in dict.fromkeys(configs)]
    distinct_names(loaded)
    sweeps = {config.name: cells for config in loaded if (cells := config.cells())}
    experiments = [config.experiment() for config in loaded if config.name not in sweeps]
    for experiment in experiments:
        experiment.check_installed()
    options = Options(Path(out), Executor(jobs, scheduler), force)
    results = [run_experiment(experiment, options) for experiment in experiments]
    grids = [run_grid(name, cells, options) for name, cells in sweeps.items()]
    common.show(with_grids(common.as_shown(results, style), grids, tables_of), style)
