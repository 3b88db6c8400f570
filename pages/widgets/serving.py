"""What changes on the screens when the dashboard is shared."""

import os
from pathlib import Path
from typing import Any

import streamlit as st

from eegx.data.io.confinement import data_root, is_confined, may_follow, typed_path
from eegx.data.io.readers.formats import reader_of
from eegx.workspace.serving import is_loopback
from pages.widgets.sign_in import Gate

_MOST_OFFERED = 1000
_DEEPEST_OFFERED = 3
# A tab whose visit has ended is cut off by the server, but would go on showing patients' data.
_SIGN_OUT = """
<a href="/sign-out" target="_self" class="sign-out">Sign out</a>
<script>
window.visitWatch ??= setInterval(async () => {
  const answer = await fetch("/_stcore/health").catch(() => null);
  if (answer?.status === 401) location.reload();
}, 3000);
</script>
"""


def guard() -> None:
    """Streamlit can be started without eegx's command, and so without its sign-in."""
    if Gate.in_use:
        st.html(_SIGN_OUT, unsafe_allow_javascript=True)
    elif not is_loopback(st.get_option("server.address")) and not st.get_option("global.appTest"):
        st.error(
            "This server is open to other computers and has no sign-in, so it shows nothing. "
            "Start it with 'eegx app --host ADDRESS --password-file FILE'."
        )
        st.stop()


def place() -> str:
    return "your lab's server" if Gate.in_use else "this computer"


def scheduler() -> str | None:
    return os.environ.get("EEGX_SCHEDULER") or None


def offers_files() -> bool:
    return not is_confined() or data_root() is not None


def ask_for_path(label: str, **state: Any) -> Path | None:
    """Typed freely, or chosen below the data root where there is one."""
    if root := data_root():
        typed = st.selectbox(
            label,
            [".", *_offered(root)],
            format_func=lambda name: "Everything in the data folder" if name == "." else name,
            index=None,
            placeholder="Choose one, or type its path",
            accept_new_options=True,
            **state,
        )
    else:
        typed = st.text_input(label, placeholder="Paste its path and press Enter", **state)
    return typed_path(typed).absolute() if typed and typed.strip() else None


@st.cache_data(ttl=30, show_spinner=False)
def _offered(root: Path) -> list[str]:
    """Folders first, the shallowest on top; then files, while there is room."""
    folders, files, level = [], [], [root]
    for _ in range(_DEEPEST_OFFERED):
        inside = [
            path
            for folder in level[:_MOST_OFFERED]
            for path in sorted(folder.glob("[!.]*"))
            if path.name.isprintable() and may_follow(path)
        ]
        level = [path for path in inside if path.is_dir()]
        folders += level
        files += [path for path in inside if path.suffix == ".zip" or reader_of(path)]
    return [path.relative_to(root).as_posix() for path in [*folders, *files][:_MOST_OFFERED]]
