"""The commands that make, list and revoke API keys."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from service.cli.setting_up import data_dir_option, migrated_database, operator, read_settings

if TYPE_CHECKING:
    from service.access.keys import Key


def _tenant_name(_context: object, _option: object, name: str) -> str:
    if not re.fullmatch(r"[a-z0-9][a-z0-9._-]{0,63}", name):
        raise click.BadParameter("use up to 64 lower-case letters, digits and . _ -, as in plant-7")
    return name


def _label(_context: object, _option: object, text: str) -> str:
    if len(text) > 200 or not text.isprintable():
        raise click.BadParameter("use one line of up to 200 characters")
    return text


@click.group()
def keys() -> None:
    """Make, list and revoke API keys."""


@keys.command()
@click.option(
    "--tenant",
    default="default",
    show_default=True,
    callback=_tenant_name,
    help="Whose data the key reaches. Jobs from before the first key are the default tenant's.",
)
@click.option(
    "--scope",
    type=click.Choice(["read", "write"]),
    default="write",
    show_default=True,
    help="A key that may write may also read.",
)
@click.option("--name", default="", callback=_label, help="Who or what will use it.")
@data_dir_option
def create(tenant: str, scope: str, name: str, data_dir: Path | None) -> None:
    """Print a new key. From the first one on, every caller needs a key."""
    from service.access.callers import Scope
    from service.access.keys import KeyStore

    with read_settings(data_dir) as settings:
        store = KeyStore(migrated_database(settings, may_set_up=True))
        key_id, secret = store.create(tenant, Scope(scope), name, operator())
    click.echo(f"Key {key_id} may {scope} for tenant {tenant}. It is shown only now:", err=True)
    click.echo(secret)


@keys.command("list")
@data_dir_option
def list_keys(data_dir: Path | None) -> None:
    """Show every key's id, tenant and scope."""
    from service.access.keys import KeyStore

    with read_settings(data_dir) as settings:
        found = KeyStore(migrated_database(settings, may_set_up=True)).all()
    rows = [("Id", "Tenant", "Scope", "Made", "Revoked", "Name"), *map(_row, found)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())


@keys.command()
@click.argument("key_id", metavar="ID")
@data_dir_option
def revoke(key_id: str, data_dir: Path | None) -> None:
    """Refuse a key from now on. ID is from `keys list`, or the key itself."""
    from service.access.keys import KeyStore, id_in

    with read_settings(data_dir) as settings:
        store, key_id = KeyStore(migrated_database(settings)), id_in(key_id)
        if key_id not in (key.id for key in store.all()):
            raise click.ClickException("There is no such key. `basestock keys list` has the ids.")
        store.revoke(key_id, operator())
    click.echo(f"Key {key_id} is revoked.")


def _row(key: "Key") -> tuple[str, ...]:
    times = (f"{at:%Y-%m-%dT%H:%M:%SZ}" if at else "-" for at in (key.created_at, key.revoked_at))
    return (key.id, key.tenant, key.scope, *times, key.name)


COMMANDS = [keys]
