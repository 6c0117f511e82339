"""EEG from any board that BrainFlow knows. It knows none of Emotiv's."""

import contextlib
import difflib
import logging
import platform
import time
from pathlib import Path
from typing import Any

import numpy as np
from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams
from brainflow.exit_codes import BrainFlowError, BrainFlowExitCodes
from numpy.typing import NDArray

from drivers.errors import DriverError, LibraryMissing, SourceUnavailable
from drivers.recording import SignalHints
from drivers.source import Chunk, DeviceStatus, Source, StreamInfo, clock
from drivers.sources.ascii_path import ascii_path
from drivers.sources.columns import RowReader, choose_electrodes, choose_rate
from drivers.units import chosen_factor

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.008  # BrainFlow has no call that waits for data
_BUFFER_SECONDS = 60
_NEVER_WORKS = (BrainFlowExitCodes.INVALID_ARGUMENTS_ERROR, BrainFlowExitCodes.UNSUPPORTED_BOARD_ERROR)


def board_ids() -> dict[str, int]:
    """Each board by its name here: BrainFlow's own in lower case, without `_BOARD`."""
    return {_plain(board.name): board.value for board in BoardIds if board != BoardIds.NO_BOARD}


def _plain(name: str) -> str:
    return name.lower().replace("-", "_").replace(" ", "_").removesuffix("_board")


def _board_id(name: str) -> int:
    ids = board_ids()
    known = ids | {str(number): number for number in ids.values()}
    if (number := known.get(name, known.get(_plain(name)))) is not None:
        return number
    if any(word in name.lower() for word in ("emotiv", "epoc")):
        raise DriverError("BrainFlow has no Emotiv board. An EPOC comes through --source lsl or --source cortex.")
    guesses = " or ".join(difflib.get_close_matches(_plain(name), ids))
    hint = f"Did you mean {guesses}?" if guesses else "Name one, as in brainflow:cyton."
    raise DriverError(f"BrainFlow has no board {name!r}. {hint} `epoc-bci sources --boards` lists them.")


def _connection(settings: dict[str, str]) -> Any:
    params = BrainFlowInputParams()
    defaults = dict(vars(params))
    for key, text in settings.items():
        if key not in defaults:
            raise DriverError(f"BrainFlow has no setting {key!r}. --board takes: {', '.join(defaults)}.")
        try:
            setattr(params, key, _board_id(text) if key == "master_board" else type(defaults[key])(text))
        except ValueError:
            raise DriverError(f"--board {key} takes a whole number, not {text!r}.") from None
    return params


def _load_library() -> None:
    """BrainFlow loads its compiled part at the first call."""
    try:
        if log.isEnabledFor(logging.DEBUG):
            BoardShim.enable_board_logger()
        else:
            BoardShim.disable_board_logger()
    except OSError as error:
        log.debug("BrainFlow says: %s", error)
        raise LibraryMissing(
            "BrainFlow's library BoardController cannot be loaded: on Linux, pip brings it for x86 processors only. "
            f"Build BrainFlow for {platform.machine()} from https://github.com/brainflow-dev/brainflow, and install "
            "its Python package beside epoc-bci; docs/platforms.md shows how. An EPOC does not need BrainFlow."
        ) from error


class BoardSource(Source):
    """A board by name or number, with the `settings` of BrainFlowInputParams."""

    def __init__(self, name: str, settings: dict[str, str], hints: SignalHints) -> None:
        self._id = _board_id(name)
        self._params = _connection(settings)
        self._board: Any = None
        self._file, self._in_use = self._params.file, contextlib.ExitStack()
        self._layout = self._describe()
        name = f"BrainFlow {_plain(BoardIds(self._id).name)}"
        rows = self._layout["eeg_channels"]
        names = [*self._layout.get("eeg_names", "").split(","), *[""] * len(rows)][: len(rows)]
        electrodes = {site: rows[at] for site, at in choose_electrodes(name, names, hints.channels).items()}
        self._info = StreamInfo(name, tuple(electrodes), choose_rate(name, self._layout["sampling_rate"], hints.rate))
        marker_row = self._layout.get("marker_channel")
        self._rows = RowReader(["Marker" * (row == marker_row) for row in range(self._layout["num_rows"])], electrodes)
        self._factor = chosen_factor(hints.unit or "uV")

    def open(self) -> StreamInfo:
        self._unplayed = self._markers_in_file() if self._id == BoardIds.PLAYBACK_FILE_BOARD else None
        if self._unplayed is not None:
            self._params.file = str(self._in_use.enter_context(ascii_path(Path(self._file))))
        self._board = BoardShim(self._id, self._params)
        try:
            self._board.prepare_session()
            self._board.start_stream(round(_BUFFER_SECONDS * self._info.rate))
        except BrainFlowError as error:
            kind = DriverError if error.exit_code in _NEVER_WORKS else SourceUnavailable
            raise kind(
                f"{self._info.name} cannot be opened ({BrainFlowExitCodes(error.exit_code).name}). Switch it on, "
                "and give its connection with --board, as in serial_port=COM3; --verbose shows BrainFlow's own log."
            ) from error
        return self._info

    def read(self, timeout: float) -> Chunk | None:
        if self._unplayed is not None and not len(self._unplayed):
            raise EOFError
        if (rows := self._next_rows(timeout)) is None:
            return None
        if self._unplayed is not None:
            played, self._unplayed = np.split(self._unplayed, [len(rows)])
            rows[: len(played), self._layout["marker_channel"]] = played
        if "battery_channel" in self._layout and 0 < (battery := rows[-1, self._layout["battery_channel"]]) <= 100:
            self.status = DeviceStatus(battery=float(battery))
        chunk = self._rows.chunk(rows, rows[:, self._layout["timestamp_channel"]] + (clock() - time.time()))
        return chunk and Chunk(chunk.samples * self._factor, chunk.times, markers=chunk.markers)

    def close(self) -> None:
        board, self._board = self._board, None
        if board is not None:
            with contextlib.suppress(BrainFlowError):  # it never opened
                board.release_session()
        self._in_use.close()

    def _next_rows(self, timeout: float) -> NDArray[np.float64] | None:
        deadline = clock() + timeout
        try:
            while not self._board.get_board_data_count():
                if (left := deadline - clock()) <= 0:
                    return None
                time.sleep(min(_POLL_SECONDS, left))
            return np.asarray(self._board.get_board_data().T)
        except BrainFlowError as error:
            raise SourceUnavailable(f"{self._info.name} has stopped: {error}") from error

    def _describe(self) -> dict[str, Any]:
        _load_library()
        borrows_layout = self._id in (BoardIds.PLAYBACK_FILE_BOARD, BoardIds.STREAMING_BOARD)
        if borrows_layout and self._params.master_board == BoardIds.NO_BOARD:
            raise DriverError("say which board the data came from, as in --board master_board=cyton.")
        layout: dict[str, Any] = BoardShim.get_board_descr(self._params.master_board if borrows_layout else self._id)
        if not layout.get("eeg_channels"):
            raise DriverError(f"the board {layout['name']} has no EEG channels. Choose one that has.")
        return layout

    def _markers_in_file(self) -> NDArray[np.float64]:
        """(samples,) marker codes. The playback board clears them, and at the end of its file just falls silent."""
        path, layout = Path(self._file), self._layout
        if not path.is_file():
            raise DriverError(f"there is no file '{self._file}' to play. Name it with --board file=PATH.")
        codes: list[float] = []
        with path.open("rb") as lines:
            for values in (line.replace(b",", b"\t").split() for line in lines):
                if len(values) == layout["num_rows"]:
                    with contextlib.suppress(ValueError):  # a heading
                        codes.append(float(values[layout["marker_channel"]]))
        if not codes:
            raise DriverError(f"{path} has no rows of {layout['num_rows']} values, as {layout['name']} writes them.")
        return np.array(codes)
