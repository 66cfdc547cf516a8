"""The entry point."""

import io
import sys

import click

from basestock.version import __version__
from service.cli import keys, networks, operating, planning, replanning, studies, tables, verifying


@click.group(
    commands=[
        *planning.COMMANDS,
        *studies.COMMANDS,
        *replanning.COMMANDS,
        *networks.COMMANDS,
        *tables.COMMANDS,
        *operating.COMMANDS,
        *keys.COMMANDS,
        *verifying.COMMANDS,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="basestock")
def main() -> None:
    """How much stock to hold at every point of a supply network."""
    # A stage's name must not crash a console that cannot show it.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
