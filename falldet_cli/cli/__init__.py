"""The command line. Only click is imported until a command runs, which keeps --help quick."""

import click

from falldet_cli import __version__
from falldet_cli.cli import (
    calibrate,
    compare,
    data,
    detect,
    evaluate,
    export,
    figure,
    init,
    listing,
    plot,
    report,
    run,
    study,
    train,
    verify,
)
from falldet_cli.cli.common import Program, environment


@click.group(cls=Program, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="falldet")
@environment
def main() -> None:
    """Run, compare and verify fall-detection experiments on wearable sensors.

    \b
    Start with:  falldet compare abbate maxpeak
    """


for module in (
    run,
    compare,
    verify,
    listing,
    data,
    report,
    figure,
    plot,
    train,
    evaluate,
    calibrate,
    detect,
    study,
    export,
    init,
):
    main.add_command(module.command)
