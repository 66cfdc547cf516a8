"""The commands that read and write tables."""

import click

COMMANDS: list[click.Command] = []
