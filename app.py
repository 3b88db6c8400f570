"""The dashboard's server, behind the sign-in when there is a password.

The script is pages/navigation.py and not this file: with a folder called pages beside its script,
Streamlit answers the first deep link to a fresh server with "Page not found".
"""

import os

import streamlit as st
from starlette.middleware import Middleware

from eegx.base.garbage import collect_garbage_rarely
from eegx.data.io.confinement import NOWHERE, ROOT_VARIABLE
from eegx.workspace.serving import PASSWORD_VARIABLE, check_password
from pages.widgets.job_progress import ROUTE
from pages.widgets.sign_in import Gate

collect_garbage_rarely()
middleware = []
# Taken out of the environment, which every job would inherit.
if (password := os.environ.pop(PASSWORD_VARIABLE, None)) is not None:
    check_password(password)
    os.environ.setdefault(ROOT_VARIABLE, NOWHERE)
    middleware.append(Middleware(Gate, password))

app = st.App("pages/navigation.py", routes=[ROUTE], middleware=middleware)
