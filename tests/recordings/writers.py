"""Writing files as recorders do, with all the liberties that the formats allow."""

import io
import json
import struct
import tarfile

import h5py
import numpy as np


def chunk(name, content, order="<", size=None):
    stated = len(content) if size is None else size
    return name + struct.pack(f"{order}I", stated) + content + bytes(len(content) % 2)


def wav_numbers(values, kind, order="<"):
    if kind == "i3":
        wide = values.astype(f"{order}i4", order="C").view(np.uint8).reshape(-1, 4)
        return (wide[:, :3] if order == "<" else wide[:, 1:]).tobytes()
    return (values + 128 * (kind == "u1")).astype(order + kind).tobytes()


def wav_format(kind, channels, rate=48000, order="<", extensible=False):
    code, width = 3 if kind[0] == "f" else 1, int(kind[1])
    fields = (channels, rate, rate * channels * width, channels * width, 8 * width)
    content = struct.pack(f"{order}HHIIHH", 0xFFFE if extensible else code, *fields)
    if extensible:
        content += struct.pack(f"{order}HHII", 22, 8 * width, 0, code) + bytes(12)
    return chunk(b"fmt ", content, order)


def wav(values, kind="i2", *, order="<", extensible=False, layout="plain", before=b"", after=b""):
    """Return a WAV file of ``values``, which has a column for each channel."""
    data, mark = wav_numbers(values, kind, order), b"RIFF" if order == "<" else b"RIFX"
    body, size = wav_format(kind, values.shape[1], 48000, order, extensible) + before, None
    if layout == "kiwi":
        for rows in np.array_split(values, 3):
            body += chunk(b"kiwi", bytes(10), order)
            body += chunk(b"data", wav_numbers(rows, kind, order), order)
    elif layout == "rf64":
        ds64 = chunk(b"ds64", struct.pack("<QQQI", 0, len(data), len(values), 0))
        mark, size, body = b"RF64", 0xFFFFFFFF, ds64 + body + chunk(b"data", data, size=0xFFFFFFFF)
    elif layout in ("never closed", "piped"):
        size = 0 if layout == "never closed" else 0xFFFFFFFF
        body += b"data" + struct.pack("<I", size) + data
    else:
        body += chunk(b"data", data, order)
        size = len(body + after) + 20 if layout == "hackrf" else None
    return (
        chunk(mark, b"WAVE", order, len(body + after) + 4 if size is None else size) + body + after
    )


def sigmf_meta(datatype, captures=({"core:sample_start": 0},), annotations=(), **fields):
    header = {"core:datatype": datatype, "core:version": "1.2.0", "core:sample_rate": 2e6}
    header |= {f"core:{name}": value for name, value in fields.items()}
    return json.dumps({"global": header, "captures": captures, "annotations": annotations}).encode()


def tar(files, mode="w"):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=mode) as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def mat_double_stored_as_uint16(name, values):
    """Return a version 5 file as MATLAB writes whole doubles, which SciPy never does."""

    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    parts = element(6, struct.pack("<II", 6, 0)) + element(5, struct.pack("<2i", *values.shape))
    parts += element(1, name.encode()) + element(4, values.astype("<u2").tobytes("F"))
    return b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + element(14, parts)


def save_mat73(path, variables):
    def save(group, variables):
        for name, value in variables.items():
            if isinstance(value, dict):
                save(group.create_group(name), value)
                continue
            if isinstance(value, list):  # a cell refers to its contents
                hidden = group.file.require_group("#refs#")
                save(hidden, {f"{name}{n}": one for n, one in enumerate(value)})
                references = [[hidden[f"{name}{n}"].ref] for n in range(len(value))]
                group.create_dataset(name, data=references, dtype=h5py.ref_dtype)
                group[name].attrs["MATLAB_class"] = np.bytes_("cell")
                continue
            stored = np.atleast_2d(value).T
            if stored.dtype.kind == "c":
                stored = np.rec.fromarrays([stored.real, stored.imag], names="real,imag")
            group[name] = stored
            group[name].attrs["MATLAB_class"] = np.bytes_("double")

    with h5py.File(path, "w", userblock_size=512) as file:
        save(file, variables)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
