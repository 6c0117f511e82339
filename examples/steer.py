"""Steer a cursor by command and magnitude. Start `epoc-bci demo`, then `python examples/steer.py [HOST [PORT]]`."""

import json
import sys
import time

from paho.mqtt import subscribe

STEP = {"left": -0.25, "right": 0.25}  # columns per decision at full effort
position = 30.0


def on_decision(client, userdata, message):
    # The cursor moves only when a decision comes, so it stops by itself if the daemon or the broker does.
    global position
    decision = json.loads(message.payload)
    if time.time() - decision["time"] > 1:
        return  # a broker that stalled may deliver a decision long after the wearer meant it
    position = min(max(position + STEP.get(decision["command"], 0) * decision["magnitude"], 0), 60)
    print(f"\r{position:5.2f} |{'O':>{round(position) + 1}}".ljust(69) + "|", end="", flush=True)


host = sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1"
port = int(sys.argv[2]) if len(sys.argv) > 2 else 1883
try:
    subscribe.callback(on_decision, "bci/epoc/decision", hostname=host, port=port)
except OSError:
    sys.exit(f"No broker answers at {host}:{port}. Start `epoc-bci demo` or `epoc-bci run` first.")
except KeyboardInterrupt:
    print()
