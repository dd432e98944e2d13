import click

from falldet_cli.cli import common


@click.command("init")
@click.argument("file", default="experiment.yaml")
@click.option("--dataset", metavar="NAME", help="Start from this data set, or this folder with a manifest.")
@click.option("--schema", is_flag=True, help="Only print the JSON Schema of configs.")
@click.option("--study", metavar="FOLDER", help="Instead, write a SIMULATED study to try `falldet study` on.")
@common.environment
def command(file: str, dataset: str | None, schema: bool, study: str | None) -> None:
    """Write a commented starter config, and a JSON Schema for your editor."""
    import shlex
    from pathlib import Path

    from falldet_cli.workflow.starting import SCHEMA_FILE, schema_text, write_starter

    common.begin()
    if schema:
        common.echo(schema_text())
        return
    if study:
        from falldet_cli.workflow.example_study import write_example

        write_example(Path(study))
        folder, diary = shlex.quote(study), shlex.quote(str(Path(study, "diary.csv")))
        common.echo(f"Wrote a SIMULATED study. Next: falldet study {folder} --diary {diary} --out reviewed")
        return
    path = Path(file if Path(file).suffix else f"{file}.yaml")
    write_starter(path, dataset)
    common.echo(f"Wrote {path} and {path.with_name(SCHEMA_FILE)}. Next: falldet run {shlex.quote(str(path))}")
