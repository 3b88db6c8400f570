"""One recording, saved in every format, by writers that are not eegx's."""

import struct
from datetime import UTC, datetime

import h5py
import mffpy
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


def persyst(path, data):
    channels = "".join(f"{name}-Ref={n + 1}\n" for n, name in enumerate(SIX_SITES))
    path.write_text(
        f"[FileInfo]\nFile={path.stem}.dat\nFileType=Interleaved\nSamplingRate={RATE}\n"
        f"HeaderLength=0\nCalibration=0.005\nWaveformCount={len(data)}\nDataType=0\n"
        "[Patient]\nFirst=Jane\nLast=Doe\nSex=f\nHand=r\nBirthDate=01/02/80\n"
        f"TestDate=01/02/2020\nTestTime=12:00:00\n[ChannelMap]\n{channels}"
    )
    (data.T / 0.005).round().astype("<i2").tofile(path.with_suffix(".dat"))


def nicolet(path, data):
    path.with_suffix(".head").write_text(
        f"start_ts=2020-01-02 12:00:00.000\nnum_samples={data.shape[1]}\nsample_freq={RATE}\n"
        f"conversion_factor=0.005\nnum_channels={len(data)}\nelec_names=[{','.join(SIX_SITES)}]\n"
    )
    (data.T / 0.005).round().astype("<i2").tofile(path)


def neuroscan(path, data, width="<i2"):
    """A header of 900 bytes, 75 for each channel, the samples, and an empty table of events."""
    step = 0.005 if width == "<i2" else 1e-4
    samples = (data.T / step).round().astype(width).tobytes()
    header = bytearray(b"Version 3.0".ljust(900 + 75 * len(data), b"\0"))
    header[225:247] = b"01/02/20\0\x0012:00:00\0\0\0\0"
    struct.pack_into("<H", header, 370, len(data))
    struct.pack_into("<H", header, 376, RATE)
    struct.pack_into("<i", header, 864, data.shape[1])
    struct.pack_into("<i", header, 886, len(header) + len(samples))
    for n, name in enumerate(SIX_SITES):
        struct.pack_into("<10s9xff", header, 900 + 75 * n, name.encode(), n % 2, n // 2)
        struct.pack_into("<f8xf", header, 900 + 75 * n + 59, 204.8, step)
    path.write_bytes(header + samples + struct.pack("<bii", 2, 0, 0))


def egi(path, data):
    """Simple binary, version 4: floats in microvolts."""
    n, length = data.shape
    header = struct.pack(">i6hi5hih", 4, 2020, 1, 2, 12, 0, 0, 0, RATE, n, 1, 0, 0, length, 0)
    path.write_bytes(header + data.T.astype(">f4").tobytes())


def mff(path, data):
    """``data`` has the 129 channels of the net."""
    writer = mffpy.Writer(str(path))
    writer.addxml("fileInfo", recordTime=datetime(2020, 1, 2, 12, 0, 0, 1, UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 128 1.0")
    block = mffpy.bin_writer.BinWriter(sampling_rate=RATE)
    block.add_block(data.astype(np.float32))
    writer.addbin(block)
    writer.write()


def xdf(path, data, markers=(), stamps=None):
    """A stream of EEG in chunks of a second, and one of markers, given as (time, text)."""

    def chunk(tag, content):
        return b"\x04" + struct.pack("<IH", len(content) + 2, tag) + content

    def about(tag, stream, xml):
        return chunk(tag, struct.pack("<I", stream) + f"<info>{xml}</info>".encode())

    def samples(stream, stamped):
        rows = [b"\x08" + struct.pack("<d", 50 + time) + values for time, values in stamped]
        return chunk(3, struct.pack("<IBI", stream, 4, len(rows)) + b"".join(rows))

    def header(stream, kind, n, rate, form, more=""):
        fields = {"name": kind, "type": kind, "channel_count": n, "nominal_srate": rate}
        xml = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
        return about(2, stream, f"{xml}<channel_format>{form}</channel_format>{more}")

    labels = "".join(
        f"<channel><label>{name}</label><unit>microvolts</unit></channel>" for name in SIX_SITES
    )
    stamps = np.arange(data.shape[1]) / RATE if stamps is None else stamps
    rows = [(time, row.astype("<f4").tobytes()) for time, row in zip(stamps, data.T, strict=True)]
    parts = [
        b"XDF:" + chunk(1, b"<info><version>1.0</version></info>"),
        header(1, "EEG", len(data), RATE, "float32", f"<desc><channels>{labels}</channels></desc>"),
        header(2, "Markers", 1, 0, "string"),
        samples(2, [(time, bytes([1, len(text)]) + text.encode()) for time, text in markers]),
        *(samples(1, rows[n : n + RATE]) for n in range(0, len(rows), RATE)),
        about(6, 1, f"<sample_count>{len(rows)}</sample_count>"),
    ]
    path.write_bytes(b"".join(parts))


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
    "a.lay": persyst,
    "a.data": nicolet,
    "a.cnt": neuroscan,
    "wide.cnt": lambda path, data: neuroscan(path, data, "<i4"),
    "a.raw": egi,
    "a.xdf": xdf,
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
    "a.csv.gz": lambda path, data: frame(data).to_csv(path, index=False),
    "a.tsv": lambda path, data: frame(data).to_csv(path, sep="\t"),
    "bare.txt": lambda path, data: np.savetxt(path, data.T),
    "a.xlsx": lambda path, data: frame(data).to_excel(path, index=False),
}
NAMELESS = ("a.raw", "rows.mat", "hdf5.mat", "a.npy", "bare.txt")
RATELESS = ("a.npy", "bare.txt")
