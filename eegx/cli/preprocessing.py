"""The options that 'import' and 'derive' share."""

from collections.abc import Callable
from typing import Any

import click

from eegx.base.errors import EegxError
from eegx.base.text import comma_list
from eegx.cli.output import with_options

_TWO = (float, float)
_CLEANING_SETTINGS = {"clean_without", "channel_z", "most_bad", "ica_threshold", "reject_fence"}
CUT = click.option("--cut", metavar="median|40,60", help="Make classes of a column of numbers.")
ROLE = click.option(
    "--role", "roles", multiple=True, metavar="COLUMN=ROLE", help="outcome, or nuisance."
)


def preprocessing_options(command: Callable[..., Any]) -> Callable[..., Any]:
    option = click.option
    options = [
        option("--pick", "channels", metavar="A,B", help="Keep only these channels."),
        option("--crop", "crop_s", type=_TWO, metavar="START STOP", help="In seconds."),
        option("--bandpass", "bandpass_hz", type=_TWO, metavar="LO HI", help="Default 0.5 45."),
        option(
            "--notch", "notch_hz", type=float, metavar="HZ", help="Remove mains and its harmonics."
        ),
        option(
            "--reference",
            type=click.Choice(["recorded", "average", "laplacian", "bipolar"]),
            help="Default: the average, from 8 channels.",
        ),
        option("--resample", "resample_hz", type=float, metavar="HZ", help="Default 128."),
        option("--window", "window_s", type=float, metavar="S", help="Default 2."),
        option("--step", "step_s", type=float, metavar="S", help="Default: one window."),
        option(
            "--baseline",
            "baseline_s",
            type=_TWO,
            metavar="START STOP",
            help="Of trials, in seconds.",
        ),
        option("--reject/--no-reject", default=None, help="Flat, clipped and extreme windows."),
        option(
            "--reject-uv", type=float, metavar="UV", help="Also reject above this, peak to peak."
        ),
        option("--clean/--no-clean", default=None, help="Mains, bad channels, ICA and outliers."),
        option("--clean-without", metavar="STEP,..", help="Of mains, channels, ica and reject."),
        option("--channel-z", type=float, metavar="Z", help="How unusual a bad channel is; 5."),
        option("--most-bad", type=float, metavar="SHARE", help="Of a recording's channels; 0.2."),
        option("--ica-threshold", type=float, metavar="P", help="How sure ICLabel must be; 0.8."),
        option("--reject-fence", type=float, metavar="IQRS", help="How far out a window is; 1.5."),
        option(
            "--overrule",
            "overrules",
            multiple=True,
            metavar="RECORDING:KEY=A,B",
            help="bad= or good= channels, remove= or keep= components, or use=yes or no.",
        ),
    ]
    return with_options(command, options)


def with_overrules(given: dict[str, Any]) -> dict[str, Any]:
    """Read --overrule. A setting of the cleaning turns it on."""
    overrules: dict[str, dict[str, Any]] = {}
    for item in given.pop("overrules", ()):
        recording, _, decision = item.rpartition(":")
        key, sign, value = decision.partition("=")
        if not (recording and sign):
            raise EegxError(f"'{item}' cannot be read. Write it as in 's01.edf:bad=T7,T8'.")
        own = overrules.setdefault(recording, {})
        own[key] = value if key == "use" else [*own.get(key, ()), *comma_list(value)]
    if _CLEANING_SETTINGS & set(given):
        given.setdefault("clean", True)
    return given | ({"overrules": overrules} if overrules else {})
