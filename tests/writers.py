"""One recording, saved in every format, by writers that are not eegx's."""

import struct

import h5py
import mne
import numpy as np
import pandas as pd
from scipy.io import savemat

from tests.helpers import SIX_SITES, raw_array, write_edf

RATE = 128


def frame(data):
    return pd.DataFrame(
        {"time": np.arange(data.shape[1]) / RATE} | dict(zip(SIX_SITES, data, strict=True))
    )


def exported(path, data):
    mne.export.export_raw(path, raw_array(data), verbose="error")


def gdf(path, data):
    """GDF 1.25 with float32 samples in one record, and an empty event table."""
    n, length = data.shape

    def each(form, value):
        return struct.pack(f"<{form}", value) * n

    header = b"GDF 1.25" + b"X X".ljust(80) + b" " * 80 + b"2020010112000000"
    header += (
        struct.pack("<q", 256 * (n + 1)) + bytes(44) + struct.pack("<qIII", 1, length, RATE, n)
    )
    header += (
        b"".join(name.encode().ljust(16) for name in SIX_SITES) + b" " * 80 * n + b"uV      " * n
    )
    header += (
        each("d", -1000) + each("d", 1000) + each("q", -1000) + each("q", 1000) + b" " * 80 * n
    )
    header += each("i", length) + each("i", 16) + bytes(32 * n)
    path.write_bytes(header + data.astype("<f4").tobytes() + b"\x01" + bytes(7))


def matlab_73(path, data):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in {"eeg": data.T, "fs": [[float(RATE)]]}.items():
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def cells(items):
    boxed = np.empty(len(items), object)
    boxed[:] = list(items)
    return boxed


WRITERS = {
    "a.edf": write_edf,
    "a.bdf": write_edf,
    "a.gdf": gdf,
    "a.vhdr": exported,
    "a.set": exported,
    "a_raw.fif": lambda path, data: raw_array(data).save(path, verbose="error"),
    "a_raw.fif.gz": lambda path, data: raw_array(data).save(path, verbose="error"),
    "rows.mat": lambda path, data: savemat(path, {"whatever": data, "Fs": RATE}),
    "columns.mat": lambda path, data: savemat(
        path, {"data": data.T, "srate": RATE, "channels": cells(SIX_SITES)}
    ),
    "hdf5.mat": matlab_73,
    "fieldtrip.mat": lambda path, data: savemat(
        path, {"ft": {"trial": cells([data]), "label": cells(SIX_SITES), "fsample": RATE}}
    ),
    "a.npy": lambda path, data: np.save(path, data.T * 1e-6),
    "a.npz": lambda path, data: np.savez(path, data=data, sf=RATE, chan=SIX_SITES),
    "a.csv": lambda path, data: frame(data).to_csv(path, index=False),
    "a.tsv": lambda path, data: frame(data).to_csv(path, sep="\t"),
    "bare.txt": lambda path, data: np.savetxt(path, data.T),
    "a.xlsx": lambda path, data: frame(data).to_excel(path, index=False),
}
NAMELESS = ("rows.mat", "hdf5.mat", "a.npy", "bare.txt")
RATELESS = ("a.npy", "bare.txt")
