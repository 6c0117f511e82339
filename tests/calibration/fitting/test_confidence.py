from calibration.sitting import unattended
from calibration.sitting.folder import Folder
from calibration.sitting.wishes import Wishes
from decoding.decoder import Decoder
from drivers.simulator.wearer import Wearer
from drivers.sources.simulator import SimulatedSource


def test_one_knock_in_the_rest_does_not_put_closed_eyes_out_of_reach(tmp_path, monkeypatch):
    monkeypatch.setattr(unattended, "_SIMULATOR_SEED", 1)  # its tapping looks like closed eyes, out of fold
    sitting = Wishes(classes=("eyes", "rest")).sitting(Folder(tmp_path / "me.model", simulated=True))
    unattended.calibrate_unattended(sitting, SimulatedSource(), None, print)
    model, wearer = sitting.finish(None).model, Wearer(51)
    decoder = Decoder(model, model.channels, model.rate)

    def last_command(name, seconds):
        wearer.intend(name)
        return decoder.push(wearer.generate(seconds * 128))[-1].command

    assert [(last_command("rest", 6), last_command("eyes", 5)) for _ in range(10)] == [(None, "eyes")] * 10
