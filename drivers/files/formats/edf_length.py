"""An EDF that is not as long as its header says: one that stopped early is sound, one that lost bytes inside is not."""

import re
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from drivers.files.formats.edf_header import Header, damaged

_RECORDS_JUDGED = 9
_LAST_SEAMS = 2
# Logarithms of ratios. Where two records meet, a sound signal steps about as far as it does anywhere.
_ODD_SEAM = 0.4
_WRONG_SEAM = 0.9
_CLEARLY_SMOOTHER = 0.7
_RECORD_TIME = re.compile(rb"[+-]\d+([.,]\d*)?\x14\x14")


def length_warning(file: BinaryIO, header: Header) -> str | None:
    """What to say of the file's length. Raises DriverError if its records are misaligned."""
    stated, surplus = header.stated_records, header.data_bytes - header.stated_records * header.record_bytes
    rest = header.data_bytes % header.record_bytes
    if stated <= 0 and rest and not header.is_ours:
        return f"The file was never finished: its {header.records * header.record_seconds:.1f} whole seconds were read."
    if stated <= 0 or (surplus >= 0 and (header.is_ours or not rest)):
        return None
    if surplus > 0:
        return (
            f"The file is {surplus:,} bytes longer than its header says. If they were not added at its end, as when it "
            "is copied as text, it is damaged and its samples are misaligned."
        )
    if rest and _is_misaligned(file, header, rest):
        raise damaged(
            f"it is {-surplus:,} bytes shorter than its header says ({header.records:,} of {stated:,} records), and "
            "its samples are misaligned, as they are after a lost byte"
        )
    seconds = header.record_seconds
    return (
        f"The file stopped early: {header.records:,} of the {stated:,} records in its header are there "
        f"({header.records * seconds:.1f} of {stated * seconds:.1f} s), and were read."
    )


def _is_misaligned(file: BinaryIO, header: Header, rest: int) -> bool:
    """Whether the last records lie elsewhere than the header puts them. `rest` bytes follow the last whole one."""
    count = min(header.records, _RECORDS_JUDGED)
    file.seek(header.length + (header.records - count) * header.record_bytes)
    tail, length = file.read(), count * header.record_bytes
    if notes := header.annotation_signals:
        # An EDF+ begins the annotations of each record with its time.
        start = sum(header.samples[: notes[0]]) * header.sample_bytes
        file.seek(header.length + start)
        if _RECORD_TIME.match(file.read(40)):
            return not _RECORD_TIME.match(tail, length - header.record_bytes + start)
    own = _steps(tail[:length], header)
    if not own:
        return True
    for shift in range(1, min(header.sample_bytes, rest + 1)):
        if _roughness(_steps(tail[shift : shift + length], header)) < _roughness(own) - _CLEARLY_SMOOTHER:
            return True
    if count == 1:
        return False
    # If bytes were lost inside, the records that are counted back from the end are the true ones.
    seams, from_end = _seams(own), _seams(_steps(tail[-length:], header))
    last, last_from_end = seams[-_LAST_SEAMS:].mean(), from_end[-_LAST_SEAMS:].mean()
    return bool(np.median(seams) > _WRONG_SEAM or (last > _ODD_SEAM and last_from_end < last - _CLEARLY_SMOOTHER))


def _steps(block: bytes, header: Header) -> list[NDArray[np.float64]]:
    """For each signal, the (records, samples) size of the step to each sample. The very first is 0."""
    width = header.sample_bytes
    octets = np.frombuffer(block, np.uint8).reshape(-1, sum(header.samples), width)
    values = (octets @ 256 ** np.arange(width) + 2 ** (8 * width - 1)) % 2 ** (8 * width)
    signals = np.split(values, np.cumsum(header.samples)[:-1], axis=1)
    steps = (
        np.abs(np.diff(signal.ravel(), prepend=signal[0, 0])).reshape(signal.shape)
        for number, signal in enumerate(signals)
        if signal.shape[1] > 2 and number not in header.annotation_signals
    )
    return [own.astype(np.float64) for own in steps]


def _roughness(steps: list[NDArray[np.float64]]) -> float:
    return float(np.mean([np.log1p(own[-1].mean()) for own in steps]))


def _seams(steps: list[NDArray[np.float64]]) -> NDArray[np.float64]:
    """(records - 1,): how much larger than usual the steps are where two records meet."""
    usual = [np.median(own[1:], axis=1) for own in steps]
    ratios = [np.log((own[1:, 0] + 1) / (step + 1)) for own, step in zip(steps, usual, strict=True) if step.any()]
    return np.asarray(np.mean(ratios, axis=0)) if ratios else np.zeros(1)
