"""Keeps the import paths of earlier releases working. It lies beside the packages because three of them need it."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

# A module as it was released, and the one that it is now.
MOVED = {
    "calibration.announce": "calibration.sitting.cue_outputs",
    "calibration.evaluation": "calibration.assessment.evaluation",
    "calibration.feed": "calibration.sitting.sample_reader",
    "calibration.fit_check": "calibration.sitting.fit_check",
    "calibration.fitting.scores": "calibration.assessment.validated_scores",
    "calibration.folder": "calibration.sitting.folder",
    "calibration.labelled": "calibration.fitting.labelled",
    "calibration.measures": "calibration.assessment.measures",
    "calibration.outside_cues": "calibration.sitting.outside_cues",
    "calibration.protocol": "calibration.sitting.plan",
    "calibration.report": "calibration.assessment.report",
    "calibration.report.drawing": "calibration.assessment.report.drawing",
    "calibration.report.figures": "calibration.assessment.report.figures",
    "calibration.report.rhythms": "calibration.assessment.report.rhythms",
    "calibration.report.scalp": "calibration.assessment.report.scalp",
    "calibration.session": "calibration.sitting.session",
    "calibration.tasks": "calibration.sitting.tasks",
    "calibration.trial_recorder": "calibration.sitting.trial_recorder",
    "calibration.unattended": "calibration.sitting.unattended",
    "calibration.verdict": "calibration.assessment.verdict",
    "calibration.wishes": "calibration.sitting.wishes",
    "drivers.acquisition": "drivers.stream.acquisition",
    "drivers.capture": "drivers.writing.stream_to_file",
    "drivers.edf_layout": "drivers.writing.edf_layout",
    "drivers.files.edf": "drivers.files.formats.edf",
    "drivers.files.gdf_fif": "drivers.files.formats.fif",
    "drivers.files.markers": "drivers.files.events.markers",
    "drivers.files.sidecars": "drivers.files.events.sidecars",
    "drivers.files.table": "drivers.files.formats.table",
    "drivers.files.table_head": "drivers.files.formats.table_head",
    "drivers.files.xdf": "drivers.files.formats.xdf",
    "drivers.intake": "drivers.stream.intake",
    "drivers.outlets": "drivers.writing.lsl_outlets",
    "drivers.rate_meter": "drivers.stream.rate_meter",
    "drivers.recorder": "drivers.writing.edf_writer",
    "drivers.ring": "drivers.stream.ring",
    "drivers.sources.playback": "drivers.sources.file_player",
    "drivers.timeline": "drivers.stream.timeline",
    "drivers.wearer": "drivers.simulator.wearer",
    "service.comparison": "service.terminal.score_tables",
    "service.daemon": "service.daemon.loop",
    "service.decision_outlet": "service.daemon.decision_outlet",
    "service.demo_model": "service.commands.demo_model",
    "service.feed": "service.daemon.feeds.base",
    "service.journal": "service.daemon.journal",
    "service.live": "service.daemon.assembly",
    "service.live_feed": "service.daemon.feeds.headset",
    "service.live_recording": "service.daemon.run_recorder",
    "service.mqtt.address": "service.broker_address",
    "service.mqtt.connection": "service.mqtt.client.connection",
    "service.mqtt.login": "service.mqtt.client.login",
    "service.mqtt.loopback_broker": "service.mqtt.broker.server",
    "service.pipeline": "service.daemon.pipeline",
    "service.playback": "service.daemon.file_decoding",
    "service.progress": "service.terminal.progress",
    "service.recording_job": "service.commands.record_stream",
    "service.replay_feed": "service.daemon.feeds.replay",
    "service.reports": "service.daemon.health",
    "service.saved_state": "service.daemon.saved_state",
    "service.stopping": "service.terminal.stopping",
    "service.terminal": "service.terminal.lines",
    "service.web.calibration": "service.web.calibration_page",
    "service.web.live": "service.web.live_page",
}


class _Importer:
    """Answers for an old name with the very module of the new name, so that there is one of each class."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in MOVED or MOVED[name].startswith(f"{name}."):
            return None
        return ModuleSpec(name, self)  # type: ignore[arg-type]  # importlib.abc.Loader is slow to import

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def former_names(package: str) -> Callable[[str], Any]:
    """A package's `__getattr__`, for a package that has taken the name of a released module."""

    def look_up(name: str) -> Any:
        # Python asks for a submodule as an attribute before it imports it.
        if name.startswith("__") or find_spec(f"{package}.{name}"):
            raise AttributeError(name)
        return getattr(import_module(MOVED[package]), name)

    return look_up


# First, or the modules inside a moved package would be found, and run, a second time.
sys.meta_path.insert(0, _Importer())
