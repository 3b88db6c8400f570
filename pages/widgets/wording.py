"""The core's messages name a command's options. On screen they name the control instead."""

import re

CONTROLS = {
    "at": "Electrode",
    "baseline": "Baseline of trials",
    "between": "Between",
    "channel-names": "Channel names",
    "clean": "Clean the recordings",
    "clean-without": "Steps of the cleaning",
    "crop": "Start at and Stop at",
    "cut": "Column with the class",
    "decimal": "Decimal mark",
    "encoding": "Text encoding",
    "event-span": "From and To, after each mark",
    "from": "Where the original files are now",
    "label-column": "Column with the class",
    "labels": "Class names",
    "labels-from": "The class comes from",
    "manifest": "Table of files or subjects",
    "model": "Model",
    "montage": "Cap",
    "pattern": "Pattern of the paths",
    "people": "Who is who?",
    "per-subject": "A model for each subject",
    "pick": "Only these channels",
    "reject-uv": "Reject swings above",
    "reference": "Reference",
    "rename": "Choose and rename signals",
    "scale": "Microvolts per count",
    "sfreq": "Sampling rate",
    "shared-names": "Both cohorts have",
    "span": "From and To",
    "split": "How to test",
    "unit": "Unit of the values",
    "variable": "Variable or stream",
}
_FLAG = f"--({'|'.join(sorted(CONTROLS, key=len, reverse=True))})(?![\\w-])"
_OTHERWISE = {
    ", or replace it (--replace), which keeps the old one under a new name": "",
    "(--replace)": "('eegx import --replace', in a terminal)",
    "(--labels 'NAME=')": "(as NAME= among the labels of 'eegx import', in a terminal)",
    "'eegx delete'": "under Storage",
    "with 'eegx derive'": "under Data, Ask another question",
    "'eegx check' lists them": "The screen “Can I trust this?” lists them",
    "with 'eegx example simulated' or 'eegx import'": "under Data",
    "Use 'eegx train'": "Train one first",
}


def for_screen(message: str) -> str:
    for command, words in _OTHERWISE.items():
        message = message.replace(command, words)
    message = re.sub(rf"\({_FLAG}[^()]*\)", lambda one: f"(see “{CONTROLS[one[1]]}”)", message)
    return re.sub(rf"(?<= ){_FLAG}", lambda one: f"“{CONTROLS[one[1]]}”", message)
