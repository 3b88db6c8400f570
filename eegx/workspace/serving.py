"""The rules for serving the dashboard, for the command that starts it and for the server itself."""

import ipaddress

from eegx.base.errors import EegxError

PASSWORD_VARIABLE = "EEGX_PASSWORD"
_SHORTEST_PASSWORD = 12


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def check_password(password: str) -> None:
    if len(password) < _SHORTEST_PASSWORD:
        raise EegxError(f"Choose a password of {_SHORTEST_PASSWORD} characters or more.")
