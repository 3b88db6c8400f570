"""Starting the dashboard."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import click

from eegx.base.errors import EegxError
from eegx.cli.jobs import SCHEDULER
from eegx.data.io.confinement import NOWHERE, ROOT_VARIABLE
from eegx.workspace.serving import PASSWORD_VARIABLE, check_password, is_loopback

_FILE = click.Path(exists=True, dir_okay=False, resolve_path=True, path_type=Path)


def _script() -> Path:
    """A wheel carries the pages inside the package; a checkout has them beside it."""
    package = Path(__file__).resolve().parent.parent
    packed = package / "_dashboard" / "app.py"
    return packed if packed.exists() else package.parent / "app.py"


def _password(file: Path | None, host: str) -> str | None:
    try:
        given = file.read_text("utf-8-sig").strip() if file else os.environ.get(PASSWORD_VARIABLE)
    except UnicodeDecodeError as error:
        raise click.UsageError(f"Save the password in '{file}' as UTF-8 text.") from error
    if given is None and not is_loopback(host):
        raise click.UsageError(
            f"Listening on {host} lets other computers in, so it needs a password. Put one in a "
            f"file and add --password-file FILE, or set {PASSWORD_VARIABLE}."
        )
    try:
        if given is not None:
            check_password(given)
    except EegxError as error:
        raise click.UsageError(str(error)) from None
    return given


@click.command()
@click.option("--port", type=click.IntRange(1, 65535), help="Default: 8501, or the next free one.")
@click.option("--no-browser", is_flag=True, help="Do not open a browser window.")
@click.option("--host", default="127.0.0.1", metavar="ADDRESS", help="Any other needs a password.")
@click.option("--password-file", type=_FILE, help="Ask every visitor for the password in it.")
@click.option(
    "--data-root",
    type=click.Path(exists=True, file_okay=False, resolve_path=True),
    help="The one folder of this computer that visitors may import from.",
)
@click.option("--cert", type=_FILE, help="With --key, serve HTTPS.")
@click.option("--key", type=_FILE)
@SCHEDULER
def app(
    port: int | None,
    no_browser: bool,
    host: str,
    password_file: Path | None,
    data_root: str | None,
    cert: Path | None,
    key: Path | None,
    scheduler: str | None,
) -> None:
    """Open the dashboard: on this computer only, unless you give --host and a password."""
    password = _password(password_file, host)
    if bool(cert) != bool(key):
        raise click.UsageError("Give both --cert and --key, or neither.")
    # As flags, these also win over STREAMLIT_* variables, which the config file does not.
    flags: dict[str, object] = {"server.address": host, "browser.gatherUsageStats": "false"}
    flags |= {"server.port": port, "server.sslCertFile": cert, "server.sslKeyFile": key}
    flags |= {"server.headless": "true" if no_browser or password else None}
    env = {"EEGX_SCHEDULER": scheduler, ROOT_VARIABLE: data_root}
    if password:
        flags |= _shared_server_flags(host)
        env |= {PASSWORD_VARIABLE: password, ROOT_VARIABLE: data_root or NOWHERE}
    if not is_loopback(host) and not cert:
        click.echo(
            "Warning: without --cert and --key, the password and the data cross the network "
            "unencrypted.",
            err=True,
        )
    command = [sys.executable, "-P", "-m", "streamlit", "run", str(_script())]
    command += [f"--{name}={value}" for name, value in flags.items() if value]
    os.environ.update({name: value for name, value in env.items() if value})
    subprocess.Popen([sys.executable, "-P", "-m", "eegx.workspace.precompile"])
    if os.name == "posix":
        os.execv(sys.executable, command)
    sys.exit(subprocess.call(command))


def _shared_server_flags(host: str) -> dict[str, object]:
    return {
        # The sign-in's cookie is for one host name, and so does this check's work.
        "server.allowedHosts": "*",
        "client.showErrorDetails": "type",
        # Without a name to print, Streamlit asks an outside service for the public address.
        "browser.serverAddress": socket.gethostname() if host in ("0.0.0.0", "::") else host,
    }
