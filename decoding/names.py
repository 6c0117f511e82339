"""Names that the command line needs before NumPy has loaded."""

import unicodedata

REST = "rest"
READ_FROM_WORDS = {"brain": "brain rhythms", "muscles": "muscles"}

DEFAULT_METHOD = "default"
METHOD_NAMES = (
    DEFAULT_METHOD, "csp-lda", "mdrm", "tslda", "fgmdm", "csp-mdrm", "csp-tslda", "csp-fgmdm", "spec-csp",
    "bandpower-lda", "bandpower-svm", "tdp-lda", "tdp-svm", "fbcsp", "auto",
)  # fmt: skip

DEFAULT_REBIAS = "default"
REBIAS_NAMES = (DEFAULT_REBIAS, "off", "mean", "padded-mean", "median", "box", "kmeans", "weighted-kmeans")

DEFAULT_FALSE_PER_MINUTE = 0.3

LONGEST_CLASS_NAME = 64


def class_name_problem(name: str) -> str | None:
    """Why a class may not have this name, or None. Names end up in topics, markers and terminals."""
    if not name.strip():
        return "a class needs a name"
    if name != name.strip():
        return "a class name cannot begin or end with a space"
    if len(name) > LONGEST_CLASS_NAME:
        return f"a class name has at most {LONGEST_CLASS_NAME} characters"
    if set(name) & set("/+#"):
        return "a class name cannot contain /, + or #"
    if any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in name):
        return "a class name cannot contain control characters"
    return None
