"""Turn errors into messages, and into exit codes that a cron job can act on."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

import click

from basestock.errors import BasestockError, InvalidInputError
from service.cli.display import printable
from service.client import RefusedError, UnavailableError

FAILED, INVALID_INPUT, CONFLICT, INTERRUPTED = 1, 2, 3, 130
UNAVAILABLE = 75  # EX_TEMPFAIL of sysexits.h


@contextmanager
def exit_codes() -> Iterator[None]:
    try:
        yield
    except InvalidInputError as error:
        click.echo("Error: the input has faults.", err=True)
        for fault in error.faults:
            click.echo(printable(f"  {fault.detail}"), err=True)
        sys.exit(INVALID_INPUT)
    except UnavailableError as error:
        _exit(str(error), UNAVAILABLE)
    except RefusedError as error:
        by_status = {404: INVALID_INPUT, 409: CONFLICT, 412: CONFLICT, 422: INVALID_INPUT}
        _exit(str(error), by_status.get(error.problem.status, FAILED))
    except BasestockError as error:
        _exit(str(error), FAILED)
    except FileExistsError as error:
        _exit(f"{error.filename} exists; --force overwrites.", INVALID_INPUT)
    except BrokenPipeError:
        raise
    except OSError as error:
        _exit(f"{error.filename}: {error.strerror}.", FAILED)
    except KeyboardInterrupt:
        click.echo("Stopped.", err=True)
        sys.exit(INTERRUPTED)


def _exit(message: str, code: int) -> NoReturn:
    click.echo(printable(f"Error: {message}"), err=True)
    sys.exit(code)
