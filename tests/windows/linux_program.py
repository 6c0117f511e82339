"""Stands in, under Wine, for a program of Linux's, so that Windows's Python is tested against the real Mosquitto.

Wine can start such a program, but can neither hear nor stop it. So this file runs twice, joined over loopback:
under Wine as the test's child, and on Linux as the program's parent.
"""

import os
import re
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Client, Listener
from pathlib import Path


def on_linux(text):
    """The text with each Windows path in it as Linux knows it."""

    def translate(found):
        drive = "" if found[1] in "Zz" else f"{os.environ['WINEPREFIX']}/drive_{found[1].lower()}"
        return drive + found[2].replace("\\", "/")

    return re.sub(r"\b([A-Za-z]):(\\.*)", translate, text)


def windows_side(control_port, *command):
    import _winapi

    with Listener(("127.0.0.1", 0)) as listener:
        python = "Z:" + os.environ["LINUX_PYTHON"]
        words = [python, "-S", on_linux(__file__), "linux", control_port, str(listener.address[1]), *command]
        # Popen would fail on the handles, which Wine leaves empty for a Linux process.
        line = subprocess.list2cmdline(words)
        _winapi.CreateProcess(None, line, None, None, False, 0, None, None, subprocess.STARTUPINFO())
        program = listener.accept()
    while (message := program.recv_bytes())[0]:
        os.write(message[0], message[1:])
    sys.exit(message[1])


def linux_side(control_port, output_port, *command):
    control, output = (Client(("127.0.0.1", int(port))) for port in (control_port, output_port))
    command = [on_linux(word) for word in command]
    if Path(command[0]).name == "mosquitto" and "-c" in command:
        config = Path(command[command.index("-c") + 1])
        config.write_text(on_linux(config.read_text()))
    program = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    sending = threading.Lock()

    def pass_on(descriptor, stream):
        with suppress(OSError):
            while data := stream.read1():
                with sending:
                    output.send_bytes(bytes([descriptor]) + data)

    def obey():
        with suppress(OSError, EOFError):
            while name := control.recv_bytes().decode():
                program.send_signal(getattr(signal, name))
                if name == "SIGKILL":
                    program.wait()
                control.send_bytes(b"done")
        program.kill()

    readers = [threading.Thread(target=pass_on, args=pair) for pair in ((1, program.stdout), (2, program.stderr))]
    for thread in (*readers, threading.Thread(target=obey, daemon=True)):
        thread.start()
    for reader in readers:
        reader.join()
    with suppress(OSError):
        output.send_bytes(bytes([0, program.wait() % 256]))


if __name__ == "__main__":
    {"windows": windows_side, "linux": linux_side}[sys.argv[1]](*sys.argv[2:])
