import os
import subprocess
import sys

from tests.tools import ROOT


def test_lsl_settings_are_obeyed_whatever_letters_their_path_has(tmp_path):
    log, settings = tmp_path / "lsl.log", tmp_path / "設定.cfg"
    loopback = (ROOT / "tests/lsl_loopback.cfg").read_text()
    settings.write_text(loopback.replace("[log]", f"[log]\nfile = {log}"))
    # Describing a stream makes liblsl read its settings, and sends nothing.
    program = "from drivers.sources.lsl_library import prepare_lsl; prepare_lsl().StreamInfo()"
    subprocess.run([sys.executable, "-c", program], env=os.environ | {"LSLAPICFG": str(settings)}, check=True, cwd=ROOT)
    assert log.exists()
