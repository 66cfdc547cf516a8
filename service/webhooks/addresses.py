"""Where a webhook may go."""

from collections.abc import Collection

import httpx2

_DEFAULT_PORTS = {"http": 80, "https": 443}


def address_refusal(url: str, hosts: Collection[str]) -> str | None:
    """Why nothing may be sent there, or None. It is parsed by the library that would send."""
    try:
        address = httpx2.URL(url)
    except (httpx2.InvalidURL, ValueError):
        return "it is not a valid URL"
    if address.scheme not in _DEFAULT_PORTS or not address.raw_host:
        return "it must start with https:// or http://, and name a host"
    if address.userinfo:
        return "it must hold no user name or password"
    host = address.raw_host.decode("ascii").lower()
    host = f"[{host}]" if ":" in host else host
    port = _DEFAULT_PORTS[address.scheme] if address.port is None else address.port
    if not 0 < port < 2**16:
        return "its port must be from 1 to 65535"
    if host not in hosts and f"{host}:{port}" not in hosts:
        return f"the operator has not listed {host}:{port} in BASESTOCK_WEBHOOK_HOSTS"
    return None
