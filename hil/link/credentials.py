"""The user and the password for a caster. No message here may quote a password."""

import netrc
import os
from dataclasses import dataclass, field
from pathlib import Path

from hil.errors import InputError

USER, PASSWORD = "NTRIP_USER", "NTRIP_PASSWORD"
WHERE = f"set {USER} and {PASSWORD}, or add the caster to ~/.netrc"


@dataclass(frozen=True)
class Credentials:
    user: str
    password: str = field(repr=False)
    origin: str


def find_credentials(host: str, user: str | None) -> Credentials | None:
    """`user` is that of the address, which comes first."""
    user = user or os.environ.get(USER)
    if password := os.environ.get(PASSWORD):
        if not user:
            raise InputError(f"{PASSWORD} is set, but there is no user; set {USER} too")
        return Credentials(user, password, PASSWORD)
    path = Path(os.environ.get("NETRC") or os.path.expanduser("~/.netrc"))  # noqa: PTH111 - no home
    # Its default entry is not for a caster, which may get the password unencrypted.
    login, _, password = _machines(path).get(host, ("", "", ""))
    if password and user in (None, "", login):
        return Credentials(login, password, str(path))
    return Credentials(user, "", f"none, since {PASSWORD} is not set") if user else None


def _machines(path: Path) -> dict[str, tuple[str, str, str]]:
    try:
        hosts = netrc.netrc(path).hosts
    except FileNotFoundError:
        return {}
    except OSError as error:
        cause = f"cannot be opened: {error.strerror}"
    except (netrc.NetrcParseError, UnicodeError):  # their texts quote the file
        cause = "cannot be understood; each entry is: machine HOST login USER password PASSWORD"
    else:
        return {host.lower(): entry for host, entry in hosts.items()}
    raise InputError(cause, path)
