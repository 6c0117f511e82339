"""Puts together the daemon of `epoc-bci run`."""

import logging

from decoding.model_file import load_model
from drivers.source import Source
from drivers.sources.simulator import SimulatedSource
from service.daemon.feeds.headset import LiveFeed
from service.daemon.learnt_file import LearntFile
from service.daemon.loop import Daemon
from service.daemon.pipeline import Pipeline
from service.daemon.run_recorder import LiveRecording
from service.daemon.saved_state import SavedState
from service.messages import AnchorRequest, PauseRequest
from service.settings import Settings

log = logging.getLogger(__name__)


def live_daemon(settings: Settings, source: Source, resume: bool = False) -> Daemon:
    """`resume` lifts a pause that an earlier run left."""
    is_simulated = isinstance(source, SimulatedSource)
    # What a rehearsal learns is not the headset's.
    folder = settings.state_dir / "simulated" if is_simulated else settings.state_dir
    model = load_model(settings.model_path())
    if isinstance(source, SimulatedSource):
        source.act_out(model.classes, model.recipe.tasks, model.gestures)
    learnt_file = LearntFile(settings.save_model, folder, settings.id) if settings.learn else None
    if learnt_file:
        model = learnt_file.resume(model, settings.model_path())
    saved = SavedState(folder, settings.id)
    pipeline = Pipeline(model, settings.rebias, settings.false_per_minute or saved.sensitivity(), settings.learn)
    recording = LiveRecording(settings.record, settings.id) if settings.record else None
    feed = LiveFeed(source, settings.wait, recording, saved, is_simulated)
    daemon = Daemon(settings, pipeline, feed, learnt_file=learnt_file)
    saved.restore(pipeline.decoder)
    is_paused = not resume and (settings.paused or saved.paused)
    saved.keep_pause(is_paused)
    if is_paused:
        pipeline.apply("pause", PauseRequest())
        log.info("Paused: no command starts until a resume request, or a start with --resume.")
    if settings.anchor:
        pipeline.apply("anchor", AnchorRequest(seconds=settings.anchor))
        log.info("Relax now, with your eyes open, for the first %g s of signal.", settings.anchor)
    return daemon
