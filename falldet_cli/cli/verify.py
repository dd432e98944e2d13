import click

from falldet_cli.cli import common


@click.command("verify")
@click.argument("configs", metavar="[CONFIG...]", nargs=-1, shell_complete=common.config_names)
@click.option("--update", is_flag=True, help="Rewrite the reference results.")
@click.option("--all", "everything", is_flag=True, help="Include the configs marked as slow.")
@click.option(
    "--strict", is_flag=True, help="Fail if a config is skipped, unless it is slow or lacks a plug-in."
)
@common.stacked(common.workers, common.style, common.environment)
def command(
    configs: tuple[str, ...],
    update: bool,
    everything: bool,
    strict: bool,
    jobs: int | None,
    scheduler: str | None,
    style: str,
) -> None:
    """Rerun configs and check them against the reference and published figures.

    Without CONFIG, all shipped ones. Exits 1 if a figure moved, or if nothing could be verified.
    """
    import shlex
    from collections import Counter

    from falldet_cli.config.loading import load_config, shipped_configs
    from falldet_cli.errors import FalldetError
    from falldet_cli.executor import Executor
    from falldet_cli.reporting.tables import Document, Table
    from falldet_cli.workflow.verifying import Verdict, plan, verify

    common.begin()
    named = {word: load_config(word) for word in configs}
    shipped = {name: load_config(str(path)) for name, path in shipped_configs().items() if not configs}
    plans = {word: plan(config, everything or bool(configs)) for word, config in (named | shipped).items()}
    verdicts, failed = [], []
    for word, steps in plans.items():
        own = [s if isinstance(s, Verdict) else verify(s, Executor(jobs, scheduler), update) for s in steps]
        verdicts += own
        if any(verdict.status == "failed" for verdict in own):
            failed.append(word)
    verdicts.sort(key=lambda verdict: verdict.excused)
    unchecked = [verdict.name for verdict in verdicts if verdict.status == "skipped" and not verdict.excused]
    counts = Counter(verdict.status for verdict in verdicts)
    table = Table(
        "verify", "", ["config", "status", "detail"], [[v.name, v.status, v.detail] for v in verdicts]
    )
    moved = [f"{verdict.name}: {cell}" for verdict in verdicts for cell in verdict.moved]
    common.show(
        Document([], [table], table, [*moved, ", ".join(f"{n} {s}" for s, n in counts.items())]), style
    )
    if failed and update:
        raise FalldetError(f"not updated, since a floor or a published table is missed: {', '.join(failed)}.")
    if failed:
        command = shlex.join(["falldet", "verify", *failed, "--update"])
        raise FalldetError(f"figures moved. If that is intended, `{command}` rewrites those references.")
    if not counts["verified"] + counts["updated"]:
        raise FalldetError("nothing was verified. The table says why each config was skipped.")
    if strict and unchecked:
        raise FalldetError(f"--strict, and these were skipped: {', '.join(unchecked)}.")
