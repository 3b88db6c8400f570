"""The one error that a user can mend."""

import difflib
import errno
from collections.abc import Iterable
from pathlib import Path

DISK_IS_FULL = (errno.ENOSPC, errno.EDQUOT)


class EegxError(ValueError):
    """Bad input or an impossible request. The message names the cause and the remedy."""


class MachineError(EegxError):
    """The request is sound, and may work once the machine has room or the cluster is back."""


class TooLargeError(MachineError):
    """The work would not fit in this machine's memory."""


class DamagedError(EegxError):
    """Its arguments are a stored folder, and what is wrong with it."""

    def __str__(self) -> str:
        folder, fault = self.args
        again = (
            "import the same files again with the same name and settings (--replace), which "
            "repairs it"
            if Path(folder).parent.name == "datasets"
            else "delete it and make it again"
        )
        return f"'{folder}' is damaged: {fault}. Restore the folder from a backup, or {again}."


class NewerFormatError(EegxError):
    """Its one argument names the stored thing."""

    def __str__(self) -> str:
        return f"{self.args[0]} was made by a newer eegx. Update eegx to open it."


def unknown_choice(what: str, given: object, allowed: Iterable[str]) -> EegxError:
    """Build the error for a value that is not one of the allowed ones."""
    choices = list(allowed)
    near = difflib.get_close_matches(str(given), choices, n=1)
    hint = f" Did you mean '{near[0]}'?" if near else ""
    return EegxError(f"There is no {what} '{given}'.{hint} Choose from: {', '.join(choices)}.")


def system_fault(error: OSError | MemoryError) -> MachineError:
    """Put a full disk, a refused write or exhausted memory into words."""
    if isinstance(error, MemoryError):
        return MachineError("The computer ran out of memory. Use fewer recordings or channels.")
    where = f" ('{error.filename}')" if error.filename else ""
    return MachineError(
        f"The system reported: {error.strerror or error}{where}. Check the free disk space and "
        "the folder's permissions, then try again."
    )
