"""The look of every figure, and its way into a page."""

import base64
import io
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure

_P = ParamSpec("_P")
_R = TypeVar("_R")

GREY = "#667085"
# Okabe and Ito's colours, each with a dash pattern of its own, so that no line relies on colour alone.
_LINES = cycler(color=["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"] * 4) + cycler(
    linestyle=["-", "--", "-.", ":"] * 7
)
_STYLE: Any = {
    "axes.prop_cycle": _LINES,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.edgecolor": GREY,
    "axes.titlesize": 10,
    "font.size": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.8,
    # Class names are text: the browser draws them, in any script, and a $ starts no formula.
    "svg.fonttype": "none",
    "text.parse_math": False,
}


def styled(draw: Callable[_P, _R]) -> Callable[_P, _R]:
    @wraps(draw)
    def drawing(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        with mpl.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from font")
            warnings.filterwarnings("ignore", "constrained_layout not applied")
            return draw(*args, **kwargs)

    return drawing


def grid(rows: int, columns: int, height: float, width: float = 9.0, **sharing: Any) -> tuple[Figure, Any]:
    """A figure of this size in inches, and its (rows, columns) axes."""
    figure = Figure((width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def as_address(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
