"""Small simulated files with the traits of real ones."""

import struct
from xml.sax.saxutils import escape

import numpy as np
import scipy.io

from drivers.electrodes import EPOC_CHANNELS

START = 1_700_000_000.25
WIRE_ORDER = ("F3", "FC5", "AF3", "F7", "T7", "P7", "O1", "O2", "P8", "T8", "F8", "AF4", "FC6", "F4")


def eeg(rows=400, channels=14, level=4200.0, seed=0):
    """Simulated microvolts to three decimals, each channel at its own level."""
    noise = np.random.default_rng(seed).normal(0, 40, (rows + 8, channels))
    return np.round(sum(noise[lag : lag + rows] for lag in range(8)) / 8 + level + 10 * np.arange(channels), 3)


def named(samples, names=EPOC_CHANNELS, pattern="{}"):
    return {pattern.format(name): column for name, column in zip(names, samples.T, strict=True)}


def sparse(rows, cells, fill=""):
    return [cells.get(row, fill) for row in range(rows)]


def table_text(columns, delimiter=",", above="", header=True):
    rows = [columns] if header else []
    rows += zip(*columns.values(), strict=True)
    return above + "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def save(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def emotivpro_text(samples, rate=128, times=None, marks=None, stated=None):
    """An export of EmotivPRO 3 or 4. `marks` takes a row to its index, type and value."""
    rows = len(samples)
    times = np.round(START + np.arange(rows) / rate if times is None else times, 6)
    columns = {"Timestamp": times, "OriginalTimestamp": times - 0.01, "EEG.Counter": np.arange(rows) % rate}
    columns |= {"EEG.Interpolated": [0] * rows, **named(samples, pattern="EEG.{}"), "EEG.RawCq": [480] * rows}
    for position, name in enumerate(("MarkerIndex", "MarkerType", "MarkerValueInt")):
        columns[name] = sparse(rows, {row: cells[position] for row, cells in (marks or {}).items()})
    columns |= {"EEG.MarkerHardware": [0.0] * rows, **named(np.full_like(samples, 4), pattern="CQ.{}")}
    columns |= {f"POW.{name}.Alpha": sparse(rows, {16: 1.5}) for name in EPOC_CHANNELS}
    above = f"title:left, headset type:EPOCX, channels:{len(columns)}, sampling rate:eeg_{stated or rate};mot_32;pow_8"
    return table_text(columns, above=f"{above}, samples:{rows}   , version:2.2\n")


def edf_bytes(signals, per_record=128, annotations=None, variant="", unit="uV", pad=" ", **fields):
    """A 16-bit EDF in steps of 0.5, as Emotiv's are. `annotations` has the raw annotation bytes of each record."""
    records = len(next(iter(signals.values()))) // per_record
    blocks = [np.rint(np.asarray(values) * 2).astype("<i2").reshape(records, -1) for values in signals.values()]
    labels = list(signals)
    if annotations:
        labels.append("EDF Annotations")
        blocks.append(np.array([np.frombuffer(text.ljust(120, b"\0"), "<i2") for text in annotations]))
    count = len(labels)
    header = [("0", 8), ("X", 80), ("X", 80), ("01.01.24", 8), ("10.00.00", 8), (256 * (count + 1), 8), (variant, 44)]
    header += [(fields.get("records", records), 8), (fields.get("seconds", 1), 8), (fields.get("count", count), 4)]
    header += [(label, 16) for label in labels]
    for value, width in (("", 80), (unit, 8), (-16000, 8), (fields.get("top", 16000), 8), (-32000, 8), (32000, 8)):
        header += [(value, width)] * count
    header += [("", 80)] * count + [(block.shape[1], 8) for block in blocks] + [("", 32)] * count
    return (
        "".join(str(value).ljust(width, pad) for value, width in header).encode("latin-1") + np.hstack(blocks).tobytes()
    )


def gdf_bytes(signals, rate, events):
    """A GDF 1.25 in microvolts, with `events` as (sample, code, length in samples)."""
    count, values = len(signals), np.stack(list(signals.values()), axis=1)
    header = b"GDF 1.25" + b"X X".ljust(160) + b"2024010110000000"
    header += struct.pack("<q44xqIII", 256 * (count + 1), len(values), 1, rate, count)
    header += b"".join(label.encode().ljust(16) for label in signals) + b" " * 80 * count + b"uV      " * count
    for code, value in (("d", -16000), ("d", 16000), ("q", -32000), ("q", 32000)):
        header += struct.pack(f"<{code}", value) * count
    header += b" " * 80 * count + struct.pack("<i", 1) * count + struct.pack("<i", 3) * count + b" " * 32 * count
    rows, codes, lengths = np.array(events).T
    table = b"\x03" + rate.to_bytes(3, "little") + struct.pack("<I", len(events)) + (rows + 1).astype("<u4").tobytes()
    table += codes.astype("<u2").tobytes() + bytes(2 * len(events)) + lengths.astype("<u4").tobytes()
    return header + np.rint(values * 2).astype("<i2").tobytes() + table


def gdf2_bytes(signals, rate, events=None, unit_code=4275, third=b"", event_rate=None, types=None, patient=b"X X"):
    """A GDF 2.10 with records of a second. `types` gives some signals a type other than float32."""
    count, records = len(signals), len(next(iter(signals.values()))) // rate
    third = third.ljust(-(-len(third) // 256) * 256, b"\0")
    header = b"GDF 2.10" + patient.ljust(176, b"\0") + struct.pack("<H50x", count + 1 + len(third) // 256)
    header += struct.pack("<qIIH2x", records, 1, 1, count)
    header += b"".join(label.encode().ljust(16, b"\0") for label in signals) + bytes(86 * count)
    header += struct.pack("<H", unit_code) * count + b"".join(struct.pack("<d", end) * count for end in (-1, 1, -1, 1))
    kinds = [(types or {}).get(label, "<f4") for label in signals]
    blocks = [np.asarray(v).astype(kind).reshape(records, -1) for v, kind in zip(signals.values(), kinds, strict=True)]
    header += bytes(80 * count) + b"".join(struct.pack("<I", block.shape[1]) for block in blocks)
    header += b"".join(struct.pack("<I", {"u1": 2, "<f4": 16, "<f8": 17}[kind]) for kind in kinds) + bytes(32 * count)
    table = b""
    if events:
        rows, codes = np.array(events).T
        table = b"\x01" + len(rows).to_bytes(3, "little") + struct.pack("<f", event_rate or rate)
        table += (rows + 1).astype("<u4").tobytes() + codes.astype("<u2").tobytes()
    return header + third + np.hstack([block.view("u1") for block in blocks]).tobytes() + table


def save_brainvision(path, signals, events=(), unit="µV", resolution="0.5", interval="7812.5", more=""):
    """Three files, at 128 Hz in steps of 0.5. `events` are (type, description, sample, length in samples)."""
    common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={path.stem}.eeg\n"
    header = f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile={path.stem}.vmrk\n"
    header += f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels={len(signals)}\n"
    header += f"SamplingInterval={interval}\n[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n"
    header += "".join(f"Ch{n}={label},,{resolution},{unit}\n" for n, label in enumerate(signals, 1))
    markers = f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n"
    for n, (kind, text, row, length) in enumerate([("New Segment", "", 0, 1), *events], 1):
        markers += f"Mk{n}={kind},{text},{row + 1},{length},0\n"
    save(path.with_suffix(".vmrk"), markers)
    save(path.with_suffix(".eeg"), np.rint(np.column_stack(list(signals.values())) * 2).astype("<i2").tobytes())
    return save(path, header + more)


def save_eeglab(path, signals, events=(), apart=False, **fields):
    """At 128 Hz. `events` are (type, sample, length in samples). With `apart`, the samples go into an .fdt."""
    data = np.stack(list(signals.values())).astype("<f4")
    content = {"nbchan": len(data), "pnts": data.shape[1], "trials": 1, "srate": 128.0, "xmin": 0.0, "data": data}
    content["chanlocs"] = np.array([(label,) for label in signals], [("labels", object)])
    rows = [(kind, row + 1.0, length) for kind, row, length in events]
    content["event"] = np.array(rows, [(name, object) for name in ("type", "latency", "duration")]) if rows else []
    if apart:
        content["data"] = save(path.with_suffix(".fdt"), data.T.tobytes()).name
    scipy.io.savemat(path, {"EEG": content | fields}, appendmat=False)
    return path


def events_text(*rows, header="onset duration trial_type"):
    """A BIDS events file."""
    return "".join("\t".join(map(str, row)) + "\n" for row in (header.split(), *rows))


def xdf_stream(
    name, kind, rate, values, times, labels=(), source_id="", unit="microvolts", clock_offset=0.0, **oddities
):
    """A function from a stream's number to its chunks. `values` is an array, or a list of texts.

    The `oddities` are `double` for float64 values, `offsets` as (time, value), and the `counted` samples of a footer.
    """
    number_format, dtype = ("double64", "<f8") if oddities.get("double") else ("float32", "<f4")
    is_text = isinstance(values, list)
    channels = "".join(
        f"<channel><label>{label}</label><unit>{unit}</unit><type>EEG</type></channel>" for label in labels
    )
    header = (
        f"<info><name>{escape(name)}</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate>"
        f"<channel_count>{1 if is_text else values.shape[1]}</channel_count><source_id>{source_id}</source_id>"
        f"<channel_format>{'string' if is_text else number_format}</channel_format>"
        f"<desc>{f'<channels>{channels}</channels>' if labels else ''}</desc></info>"
    )
    rows = [
        struct.pack("<Bd", 8, time) + (_sized(row.encode()) if is_text else row.astype(dtype).tobytes())
        for time, row in zip(times, values, strict=True)
    ]
    parts = [rows[start : start + 100] for start in range(0, len(rows), 100)]
    chunks = [(2, header.encode()), *((3, struct.pack("<BI", 4, len(part)) + b"".join(part)) for part in parts)]
    offsets = oddities.get("offsets") or [(times[0] + later, clock_offset) for later in (0, 5, 10) if len(times)]
    chunks += [(4, struct.pack("<dd", *offset)) for offset in offsets]
    if "counted" in oddities:
        chunks.append((6, f"<info><sample_count>{oddities['counted']}</sample_count></info>".encode()))
    return lambda number: b"".join(_sized(struct.pack("<HI", tag, number) + content) for tag, content in chunks)


def xdf_bytes(*streams):
    header = _sized(struct.pack("<H", 1) + b"<info><version>1.0</version></info>")
    return b"XDF:" + header + b"".join(stream(number + 1) for number, stream in enumerate(streams))


def _sized(content):
    return struct.pack("<BI", 4, len(content)) + content


def marks(recording):
    return [(round(marker.t, 3), round(marker.duration, 3), marker.label) for marker in recording.markers]


def warns(recording, *words):
    return any(all(word in warning for word in words) for warning in recording.warnings)
