"""The command that runs a stored job again."""

import sys
from pathlib import Path
from uuid import UUID

import click

from basestock.version import __version__
from service.cli.display import printable, progress_bar
from service.cli.setting_up import data_dir_option, migrated_database, operator, read_settings

_DIFFERENT, _NOT_VERIFIED = 1, 2
_MOST_SHOWN = 20


@click.command()
@click.argument("job", type=click.UUID)
@data_dir_option
def verify(job: UUID, data_dir: Path | None) -> None:
    """Run a stored job again, and say whether the result is the same.

    JOB is the job's id. It is read from the database, and run in this process.
    """
    from service.jobs.verification import NothingToVerifyError, verify_job

    try:
        with read_settings(data_dir) as settings, progress_bar("verify") as progress:
            database = migrated_database(settings)
            verdict = verify_job(database, job, operator(), settings.threads, progress)
    except (NothingToVerifyError, click.ClickException) as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(_NOT_VERIFIED)
    if not verdict.differences:
        click.echo(f"Job {job} gives the same result.")
        return
    click.echo(f"Job {job} gives a different result.")
    for difference in verdict.differences[:_MOST_SHOWN]:
        click.echo(printable(f"  {difference}"))
    if len(verdict.differences) > _MOST_SHOWN:
        click.echo(f"  And {len(verdict.differences) - _MOST_SHOWN} more differences.")
    if verdict.engine_version != __version__:
        click.echo(f"It ran on release {verdict.engine_version}, and this is {__version__}.")
    if not verdict.has_time_record:
        click.echo("It was stored without a record of where its time limit cut it short.")
    sys.exit(_DIFFERENT)


COMMANDS = [verify]
