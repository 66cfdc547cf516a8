"""The commands that study a plan."""

import click

COMMANDS: list[click.Command] = []
