"""Starting the dashboard."""

import os
import subprocess
import sys
from pathlib import Path

import click


def _script() -> Path:
    """A wheel carries the pages inside the package; a checkout has them beside it."""
    package = Path(__file__).resolve().parent.parent
    packed = package / "_dashboard" / "app.py"
    return packed if packed.exists() else package.parent / "app.py"


@click.command()
@click.option("--port", type=click.IntRange(1, 65535), help="Default: 8501, or the next free one.")
@click.option("--no-browser", is_flag=True, help="Do not open a browser window.")
def app(port: int | None, no_browser: bool) -> None:
    """Open the dashboard, on this computer only."""
    # As flags, these two also win over STREAMLIT_* variables, which the config file does not.
    private = ["--server.address=127.0.0.1", "--browser.gatherUsageStats=false"]
    command = [sys.executable, "-P", "-m", "streamlit", "run", str(_script()), *private]
    if port:
        command.append(f"--server.port={port}")
    if no_browser:
        command.append("--server.headless=true")
    if os.name == "posix":
        os.execv(sys.executable, command)
    sys.exit(subprocess.call(command))
