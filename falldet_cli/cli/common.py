"""Options and error handling that the commands share."""

import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from falldet_cli.readers import ReadOptions
    from falldet_cli.reporting.tables import Document
    from falldet_cli.results.folder import Result

Decorator = Callable[[Any], Any]


class Program(click.Group):
    """Turns an expected failure into one message and an exit status."""

    def invoke(self, ctx: click.Context) -> Any:
        from falldet_cli.cli.messages import reporting_failures

        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # folds use one each; idle ones spin at start-up
        with reporting_failures():
            return super().invoke(ctx)


class WithDatasets(click.Command):
    """A command whose --dataset takes several words, up to the next option or a model's name."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Give each such word a --dataset of its own."""
        words: list[str] = []
        for word in args:
            is_listed = words[-2:-1] == ["--dataset"] or "".join(words[-1:]).startswith("--dataset=")
            is_model = word.endswith(".model") or word in ("wristnet", "multiphase")
            words += ["--dataset", word] if is_listed and not (word.startswith("-") or is_model) else [word]
        return super().parse_args(ctx, words)


def stacked(*decorators: Decorator) -> Decorator:
    """One decorator that does as these do when written one under another."""

    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def _use_data_dir(ctx: click.Context, _: click.Parameter, value: str | None) -> None:
    if value:
        os.environ["FALLDET_DATA_DIR"] = value


def _note_plugins(ctx: click.Context, _: click.Parameter, value: tuple[str, ...]) -> None:
    ctx.meta.setdefault("plugins", []).extend(value)


def config_names(ctx: click.Context, _: click.Parameter, typed: str) -> list[Any]:
    """Shell completion: shipped configs, or else files."""
    from click.shell_completion import CompletionItem

    from falldet_cli.places import shipped

    names = sorted(path.stem for path in shipped("configs").glob("*.yaml") if path.stem.startswith(typed))
    own = any(name.startswith(typed) and name.endswith((".yaml", ".yml")) for name in os.listdir())  # noqa: PTH208
    return names if names and not own else [CompletionItem(typed, type="file")]


def begin() -> None:
    """Load the plug-ins. From here on, only `echo` reaches standard output."""
    from falldet_cli.cli.messages import diverted_stdout
    from falldet_cli.config import plugins

    ctx = click.get_current_context()
    ctx.meta["stdout"] = ctx.with_resource(diverted_stdout())
    plugins.load_plugins(ctx.meta.get("plugins", ()))


def echo(result: object) -> None:
    """Print on standard output, which `begin` keeps for results."""
    click.echo(result, click.get_current_context().meta["stdout"])


environment = stacked(
    click.option(
        "--data-dir",
        metavar="DIR",
        expose_value=False,
        callback=_use_data_dir,
        help="The folder that holds a folder for each data set [FALLDET_DATA_DIR].",
    ),
    click.option(
        "--plugin",
        metavar="FILE",
        type=click.Path(),
        multiple=True,
        expose_value=False,
        callback=_note_plugins,
        help="A Python file that adds components. It is run.",
    ),
)
overriding = click.option(
    "--set", "overrides", metavar="KEY=VALUE", multiple=True, help="Override any config key."
)
selection = stacked(
    click.option("--dataset", metavar="NAME", help="Use this data set, or this folder with a manifest."),
    overriding,
)
datasets = stacked(
    click.option(
        "--dataset",
        "datasets",
        metavar="NAME|FOLDER...",
        multiple=True,
        required=True,
        help="One or more data sets of `falldet list`, or folders of your own.",
    ),
    click.option(
        "--set",
        "overrides",
        metavar="KEY=VALUE",
        multiple=True,
        help="Set a data set's key, as in sensor=waist.",
    ),
)
min_still = click.option(
    "--min-still",
    "min_still_s",
    type=float,
    default=0.0,
    metavar="S",
    help="Keep only alarms after which the wrist stays still for S seconds, up to 60. "
    "This drops every fall after which the arm moves.",
)
alarms_per_day = click.option(
    "--alarms-per-day",
    type=float,
    metavar="N",
    help="Find more falls at the price of about N false alarms a worn day; wristnet's own is 1.",
)
out = click.option(
    "--out", metavar="DIR", default="results", show_default=True, help="Where result folders are."
)
workers = stacked(
    click.option(
        "--jobs", type=click.IntRange(min=1), metavar="N", help="Folds at once; all cores by default."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run the folds on this Dask cluster."),
)
force = click.option("--force", is_flag=True, help="Run again even if the result is up to date.")
table = click.option(
    "--table",
    metavar="NAME",
    expose_value=False,
    callback=lambda ctx, _, name: ctx.meta.update(table=name),
    help="Print this table alone; in LaTeX, with a caption and a label. `--table list` names them.",
)
style = click.option(
    "--format",
    "style",
    type=click.Choice(["table", "markdown", "latex", "csv", "json"]),
    default="table",
    show_default=True,
)
reading = stacked(
    click.option(
        "--rate", "rate_hz", type=click.FloatRange(1, 10_000), metavar="HZ", help="For files without times."
    ),
    click.option(
        "--units", type=click.Choice(["g", "m/s2", "mg"]), help="By default from the header, or gravity."
    ),
    click.option(
        "--counts-per-g", type=click.FloatRange(0, min_open=True), metavar="N", help="For raw counts."
    ),
    click.option(
        "--sensor", "sensor_id", metavar="[COLUMN=]VALUE", help="One of several sensors in a table."
    ),
    click.option(
        "--columns",
        metavar="x=NAME,...",
        help="Names or numbers of the columns time, x, y, z, and gx, gy, gz.",
    ),
    click.option(
        "--gyroscope-units",
        type=click.Choice(["deg/s", "rad/s"]),
        help="For a method that needs a gyroscope.",
    ),
    click.option(
        "--time-unit",
        metavar="UNIT",
        help="s, ms, us, ns, min, h, d, or a tick such as 10ms or 1/32768; by default worked out.",
    ),
    click.option("--encoding", metavar="NAME", help="Such as cp1250; by default worked out."),
    click.option(
        "--max-gap",
        "max_gap_s",
        type=click.FloatRange(0, 600, min_open=True),
        metavar="S",
        help="Longer gaps split a recording [1].",
    ),
)


def read_settings(given: dict[str, Any]) -> dict[str, Any]:
    """The `reading` options that were given, as the config keys of the same meaning."""
    settings = {key: value for key, value in given.items() if value is not None}
    if any(value != value for value in settings.values()):
        raise click.UsageError("--rate, --counts-per-g and --max-gap must be numbers.")
    if "columns" in settings:
        from falldet_cli.readers.options import COLUMN_KEYS

        pairs = [part.partition("=") for part in settings["columns"].split(",")]
        if not all(axis.strip() in COLUMN_KEYS and name for axis, _, name in pairs):
            raise click.UsageError("Write --columns like time=t,x=ax,y=ay,z=az, or with column numbers.")
        settings["columns"] = {
            axis.strip(): int(name) if name.isdecimal() else name for axis, _, name in pairs
        }
    return settings


def read_options(given: dict[str, Any]) -> "ReadOptions":
    """The `reading` options that were given, as the reader takes them."""
    from falldet_cli.readers import ReadOptions

    return ReadOptions(**read_settings(given))


def as_shown(results: list["Result"], style: str) -> list["Result"]:
    """The results under their titles, but for the formats that programs read."""
    from falldet_cli.reporting.labels import titled

    return results if style in ("csv", "json") else titled(results)


def show(document: "Document", style: str) -> None:
    """Print a document in the style of `--format`."""
    from falldet_cli.reporting.tables import render, render_alone

    name = click.get_current_context().meta.get("table")
    echo(render_alone(document, name, style) if name else render(document, style))
    if name != "list" and (name or style == "csv"):  # what the one table cannot hold must still be seen
        for line in (*document.heading, *document.notes):
            print(line, file=sys.stderr)
