"""What a run says of a new recording."""

import streamlit as st

from app_pages.parts import choices, new_recording, text
from eegx.explain.prediction import NOT_A_DEVICE

run = choices.run_screen("New recording")
st.info(NOT_A_DEVICE, icon=":material/science:")
text.aside(
    "The recording is filtered and cut as the training data was, and its channels are matched by "
    "name."
)
new_recording.show(run)
