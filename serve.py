"""The dashboard behind a sign-in. 'eegx app' runs this when it is given a password."""

import os

import streamlit as st
from starlette.middleware import Middleware

from app_pages.parts.sign_in import Gate
from eegx.cli.dashboard import PASSWORD_VARIABLE

# Taken out of the environment, which every job would inherit.
app = st.App("app.py", middleware=[Middleware(Gate, os.environ.pop(PASSWORD_VARIABLE))])
