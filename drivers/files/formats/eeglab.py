"""EEGLAB's NAME.set, with its samples inside or in NAME.fdt, through MNE."""

import re
from dataclasses import replace
from pathlib import Path

from drivers.errors import DriverError
from drivers.files import limits
from drivers.files.cells import to_label
from drivers.files.contents import Contents
from drivers.files.mne_raw import annotation_markers, raw_contents, through_mne

MARK = b"MATLAB "
_SAMPLE_BYTES = 4


def read_eeglab(path: Path, names: tuple[str, ...] | None) -> Contents:
    limits.check_size(path.stat().st_size, limits.MOST_XDF_BYTES)
    with through_mne("MATLAB file that EEGLAB saved") as (mne, caught):
        try:
            raw = mne.io.read_raw_eeglab(path)
        except FileNotFoundError as error:
            raise DriverError(
                "its samples are in an .fdt file, which is not beside it. Keep the two together."
            ) from error
        except AttributeError as error:
            raise DriverError("this MATLAB file is not an EEGLAB dataset. Save it from EEGLAB, or as CSV.") from error
        except NotImplementedError as error:  # from SciPy, which MNE falls back on
            raise DriverError(
                "it is in MATLAB's format 7.3, which needs the package pymatreader. Install that with pip, or have "
                "EEGLAB save it in format 7 or earlier."
            ) from error
        except TypeError as error:
            if "number of trials" not in str(error):
                raise
            raise DriverError("it is cut into epochs. Use the continuous recording that they were cut from.") from error
        rows, data = int(raw.n_times), Path(raw.filenames[0])
        if data.suffix == ".fdt":
            rows = min(rows, data.stat().st_size // (_SAMPLE_BYTES * len(raw.ch_names)))
        contents = raw_contents(raw, names, [1e-6] * len(raw.ch_names), rows)
        markers = annotation_markers(raw.annotations, raw.info["sfreq"], "its events")
    # MATLAB's numbers are floats, so the code 1 comes as `1.0`.
    contents.markers = [replace(marker, label=to_label(marker.label)) for marker in markers]
    if rows < raw.n_times:
        contents.warnings.append(f"{data.name} stopped early: {rows:,} of {raw.n_times:,} samples are there.")
    for warning in caught:
        if lost := re.match(r"Omitted (\d+) annotation|(\d+) events have an onset that is NaN", str(warning.message)):
            contents.warnings.append(f"{lost[1] or lost[2]} markers have no time within the EEG, and were left out.")
    return contents
