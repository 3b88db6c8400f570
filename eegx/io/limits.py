"""What eegx refuses at once, rather than failing slowly. docs/data.md lists these."""

from eegx.base.errors import EegxError

GB = 10**9
MOST_CHANNELS = 1024
MOST_SAMPLES = 500_000_000
LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 20, 100_000
MOST_BYTES_READ_WHOLE = 4 * GB
MOST_ZIP_FILES = 200_000
MOST_ZIP_BYTES = 1000 * GB
MOST_ZIP_RATIO = 200
ZIP_BYTES_ALWAYS_ALLOWED = GB


def check_read_whole(name: str, n_bytes: int) -> None:
    """For the formats that cannot be read a channel at a time."""
    if n_bytes > MOST_BYTES_READ_WHOLE:
        raise EegxError(
            f"{name} holds {n_bytes / GB:.1f} GB, and the limit for this format is "
            f"{MOST_BYTES_READ_WHOLE // GB} GB. Split it, or export it as EDF."
        )
