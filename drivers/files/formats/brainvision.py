"""BrainVision, through MNE: NAME.vhdr describes the samples in NAME.eeg, and NAME.vmrk has the markers."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path, PureWindowsPath

from drivers.cues.echoes import cue_key
from drivers.errors import DriverError
from drivers.files import limits
from drivers.files.cells import to_number
from drivers.files.contents import Contents
from drivers.files.events.sidecars import files_beside
from drivers.files.mne_raw import annotation_markers, raw_contents, through_mne
from drivers.recording import Marker
from drivers.text import decode

_HEADER = re.compile(rb"[^\n]{0,16}Brain\W{0,2}Vision[^\n]*Header")
_MARKER = re.compile(r"Mk\d+=[^,]*,[^,]*, *\d+ *,[^,]*")  # its type, description, place and length
_NEEDED_SECTIONS = ("Common Infos", "Binary Infos", "ASCII Infos", "Channel Infos")
_SAMPLE_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}

Sections = dict[str, dict[str, str]]


def is_header(head: bytes) -> bool:
    return bool(_HEADER.match(head.lstrip()))


def read_brainvision(path: Path, names: tuple[str, ...] | None) -> Contents:
    sections = _sections(_text(path))
    common = sections["Common Infos"]
    data = _companion(path, common.get("datafile", ""), ".eeg", ".dat")
    if data is None:
        lacking = PureWindowsPath(common.get("datafile", "")).name or f"{path.stem}.eeg"
        raise DriverError(f"its samples are in {lacking}, which is not beside it. Keep the three files together.")
    stated = to_number(common.get("datapoints", ""))
    _check_data(data, sections, stated)
    with through_mne("BrainVision recording") as (mne, _), tempfile.TemporaryDirectory() as folder:
        # MNE also parses the comments, the filters and the positions, and fails on any oddity in them.
        plain = Path(folder, "plain.vhdr")
        plain.write_text(_plain_header(sections, data), encoding="utf-8", newline="\n")
        raw = mne.io.read_raw_brainvision(plain, eog=())
        contents = raw_contents(raw, names, [float(f"{channel['range']:.3g}") for channel in raw.info["chs"]])
    if stated > len(contents.samples):
        contents.warnings.append(
            f"The file stopped early: {len(contents.samples):,} of the {stated:,.0f} samples in its header are there."
        )
    elif (width := _row_bytes(sections)) and data.stat().st_size % width:
        contents.warnings.append(f"{data.name} is cut short: its {len(contents.samples):,} whole samples were read.")
    marker_file = _companion(path, common.get("markerfile", ""), ".vmrk")
    try:
        if marker_file:
            contents.markers = _read_markers(marker_file, raw.info["sfreq"], contents.warnings)
        elif common.get("markerfile"):
            raise DriverError("it is not beside the recording.")
    except DriverError as error:
        contents.warnings.append(f"The marker file {common.get('markerfile', '')} was not used: {error}")
    return contents


def _text(path: Path) -> str:
    limits.check_size(path.stat().st_size, limits.MOST_SIDECAR_BYTES)
    return re.sub(r"\r\n?", "\n", decode(path.read_bytes())).replace("\xa0", " ")


def _sections(text: str) -> Sections:
    sections: Sections = {name: {} for name in _NEEDED_SECTIONS}
    by_name = {f"[{name.lower()}]": entries for name, entries in sections.items()}
    entries: dict[str, str] = {}
    for line in map(str.strip, text.split("\n")):
        if line.startswith("["):
            entries = by_name.get(line.lower(), {})
        elif entry := re.fullmatch(r"(\w+)\s*=\s*(.*)", line):
            entries.setdefault(entry[1].lower(), entry[2])
    return sections


def _companion(header: Path, stated: str, *suffixes: str) -> Path | None:
    """A file of this recording. Renaming the three files leaves the old names in the header, so its own comes first."""
    beside = files_beside(header)
    name = PureWindowsPath(stated).name.replace("$b", header.stem)
    own = [header.stem + suffix for suffix in (PureWindowsPath(name).suffix, *suffixes) if suffix]
    return next((beside[key] for key in map(str.lower, (*own[:1], name, *own)) if key in beside), None)


def _row_bytes(sections: Sections) -> int:
    """Of one sample of every channel; 0 if the samples are text."""
    return len(sections["Channel Infos"]) * _SAMPLE_BYTES.get(sections["Binary Infos"].get("binaryformat", ""), 0)


def _check_data(data: Path, sections: Sections, stated: float) -> None:
    common, size = sections["Common Infos"], data.stat().st_size
    if not size:
        raise DriverError(f"it holds no samples: {data.name} is empty.")
    limits.check_size(size, limits.MOST_BYTES)
    channels = len(sections["Channel Infos"])
    limits.check_columns(channels)
    if to_number(common.get("numberofchannels", "")) != channels:
        raise DriverError(f"the header is damaged: it describes {channels} channels, and counts another number.")
    if common.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise DriverError("it holds spectra, and no EEG over time. Export the raw EEG.")
    needed = stated * _row_bytes(sections)
    if common.get("dataorientation", "").upper() == "VECTORIZED" and size < needed:
        raise DriverError(
            f"{data.name} stopped early: {size:,} of {needed:,.0f} bytes are there. It holds one channel after "
            "another, so the last channels are lost. Copy it again."
        )


def _plain_header(sections: Sections, data: Path) -> str:
    common = sections["Common Infos"] | {"datafile": str(data.absolute()), "codepage": "UTF-8", "markerfile": ""}
    common["samplinginterval"] = common.get("samplinginterval", "").replace(",", ".")
    if not common.get("datapoints", "").isdigit():
        common.pop("datapoints", None)
    # A decimal comma in a resolution looks like one more field.
    channels = {
        key: re.sub(r"^([^,]*,[^,]*,\d+),(\d+(?:[eE][-+]?\d+)?)(?=,|$)", r"\1.\2", entry).replace("\u03bc", "\xb5")
        for key, entry in sections["Channel Infos"].items()
    }
    lines = ["Brain Vision Data Exchange Header File Version 1.0"]
    for name, entries in (sections | {"Common Infos": common, "Channel Infos": channels}).items():
        lines += [f"[{name}]", *(f"{key}={value}" for key, value in entries.items())]
    return "\n".join(lines) + "\n"


def _read_markers(path: Path, rate: float, warnings: list[str]) -> list[Marker]:
    """MNE joins a marker's type and its description with a slash, which to us would begin a magnitude."""
    entries = re.findall(r"^\s*(Mk\d+=.*)", _text(path), re.MULTILINE)
    whole = [match[0] for entry in entries if (match := _MARKER.match(entry))]
    if len(whole) < len(entries):
        warnings.append(
            f"{len(entries) - len(whole)} markers of {path.name} are damaged or cut short, and were left out."
        )
    with through_mne("BrainVision marker file") as (mne, _), tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "plain.vmrk")
        # With Windows's line ends, MNE would not take a length for a number.
        plain.write_text("\n".join(["[Marker Infos]", *whole]), encoding="utf-8", newline="\n")
        joined = annotation_markers(mne.read_annotations(plain, rate), rate, "its marker file")
    markers = []
    for marker in joined:
        kind, _, description = (part.strip() for part in marker.label.partition("/"))
        label = "New Segment/" if kind == "New Segment" else description or kind
        aliases = dict.fromkeys((marker.label, cue_key(label), " ".join(label.split()), label.replace(" ", "")))
        markers.append(replace(marker, label=label, aliases=tuple(name for name in aliases if name != label)))
    return markers
