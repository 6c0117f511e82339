"""Bounds on a recording, far above real use, so that a wrong file is refused before it fills the memory."""

from drivers.errors import DriverError

MOST_BYTES = 16 * 10**9
MOST_XDF_BYTES = 2 * 10**9  # it is loaded whole
MOST_VALUES = 250_000_000  # samples times channels: 2 GB in memory, or 19 hours of an EPOC at 256 Hz
MOST_CHANNELS = 512
MOST_COLUMNS = 4096
MOST_MARKERS = 200_000
MOST_SIDECAR_BYTES = 100 * 10**6
LONGEST_LINE = 200_000
LEAST_RATE, MOST_RATE = 50, 20_000


def check_size(size: int, most: int) -> None:
    if size == 0:
        raise DriverError("the file is empty. Export or copy it again.")
    if size > most:
        raise DriverError(f"the file has {size / 1e9:.1f} GB, over the limit of {most / 1e9:g} GB. Split it.")


def check_sidecar_size(size: int) -> None:
    if size > MOST_SIDECAR_BYTES:
        raise DriverError(f"it is over the limit of {MOST_SIDECAR_BYTES // 10**6} MB.")


def check_columns(columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise DriverError(
            f"it has {columns} columns, over the limit of {MOST_COLUMNS}. "
            "A sample must be a row, and a channel a column."
        )


def check_shape(samples: int, channels: int) -> None:
    if channels > MOST_CHANNELS:
        raise DriverError(
            f"it has {channels} channels, over the limit of {MOST_CHANNELS}. A sample must be a row, and a channel a "
            "column; choose among named channels with --channels."
        )
    if samples * channels > MOST_VALUES:
        raise DriverError(
            f"it has more than the limit of {MOST_VALUES:,} values (samples times channels). "
            "Split it, or choose fewer channels with --channels."
        )


def check_rate(rate: float) -> None:
    if not LEAST_RATE <= rate <= MOST_RATE:
        fault = "too slow" if rate < LEAST_RATE else "too fast"
        raise DriverError(
            f"a rate of {rate:g} Hz is {fault} for EEG, and outside the limits of {LEAST_RATE} to {MOST_RATE} Hz. "
            "If that is not its true rate, give it with --rate."
        )
