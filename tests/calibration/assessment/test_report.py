import base64
import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

from calibration.assessment.report import write_report
from calibration.training import TrainOptions, train
from drivers.simulator.wearer import simulated_recording


def figures(page):
    """The text in each figure, which must be well-formed SVG."""
    images = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page)
    return [" ".join(ElementTree.fromstring(base64.b64decode(image)).itertext()) for image in images]


def test_the_report_is_whole_and_names_stay_text(tmp_path):
    names = ("<img src=x>", "_$\\frac$ & 左", "rest")
    recording = replace(simulated_recording(9, classes=names), path=Path("<script>.bdf"))
    write_report(train([recording], TrainOptions("spec-csp")), tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "&lt;img src=x&gt;" in page
    assert "<img src=x>" not in page
    assert "<script" not in page
    assert all(address.startswith("data:") for address in re.findall(r'(?:src|href)="([^"]*)"', page))
    kappa, magnitude, scalp, learned, spectra, maps = figures(page)
    assert "Kappa" in kappa
    assert "AF3" in scalp
    assert "Filter 1" in learned
    assert all(name in figure for name in names[:2] for figure in (magnitude, spectra, maps))


def test_electrodes_without_a_position_only_lose_the_scalp_maps(tmp_path):
    recording = simulated_recording(5, classes=("left", "right"), graded=False)
    recording = replace(recording, channels=("one", "two", "three"), samples=recording.samples[:, [2, 3, 10]])
    write_report(train([recording], TrainOptions("mdrm")), tmp_path / "r.html")
    assert len(figures((tmp_path / "r.html").read_text(encoding="utf-8"))) == 3
