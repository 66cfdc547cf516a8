"""Whom a service without keys answers: this machine, but not the web pages open on it."""

import ipaddress
from collections.abc import Collection
from functools import lru_cache
from urllib.parse import urlsplit


def keyless_refusal(
    peer: str, host: str, origin: str | None, keyless_hosts: Collection[str]
) -> str | None:
    """Why a request from this address and with these headers is refused, or None."""
    if not (keyless_hosts or is_loopback(peer)):
        return "it answers only its own machine"
    # A page can point its own domain at 127.0.0.1. Its requests then carry that name.
    name = _host_name(host)
    if not (is_loopback(name) or name in keyless_hosts):
        return "it does not answer to the name in this request's Host header"
    if origin is not None and origin.lower().partition("://")[2] != host.lower():
        return "it does not answer pages of another Origin"
    return None


@lru_cache(maxsize=64)
def is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def _host_name(header: str) -> str:
    try:
        parts = urlsplit(f"//{header}")
    except ValueError:
        return ""
    is_plain = parts.netloc == header and "@" not in header
    return (parts.hostname or "") if is_plain else ""
