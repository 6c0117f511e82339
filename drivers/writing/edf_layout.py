"""What the reader and the recorder must agree on in EDF+ and BDF+ (Kemp and Olivan 2003)."""

# The header's fields with their widths in bytes. Each signal field is given for all signals before the next one.
FILE_FIELDS = {
    "version": 8, "patient": 80, "recording": 80, "date": 8, "time": 8, "header_bytes": 8, "variant": 44,
    "records": 8, "record_seconds": 8, "signals": 4,
}  # fmt: skip
SIGNAL_FIELDS = {
    "label": 16, "transducer": 80, "unit": 8, "physical_min": 8, "physical_max": 8, "digital_min": 8,
    "digital_max": 8, "filters": 80, "samples": 8, "reserved": 32,
}  # fmt: skip
RECORDS_FIELD = slice(236, 244)
BDF_VERSION = b"\xffBIOSEMI"

# In a file whose equipment field is ours, the least digital value stands for a missing sample.
EQUIPMENT = "epoc-bci"
# The patient's code, in a recording of the simulated wearer.
SIMULATED = "simulated"
# MNE does not filter across an annotation of this name either.
BREAK_LABEL = "EDGE boundary"
# A file holds whole records only: this standard annotation says where the padding of the last begins.
END_LABEL = "Recording ends"
