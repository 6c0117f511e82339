"""Cue each class in turn, and tell the daemon what was meant.

Start `epoc-bci run --model FILE --learn`, then `python examples/feedback.py [HOST [PORT [ROUNDS]]]`.
"""

import json
import queue
import random
import sys

from paho.mqtt import client as mqtt

BASE = "bci/epoc"
RELAX_SECONDS, CUE_SECONDS = 3, 5

host = sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1"
port = int(sys.argv[2]) if len(sys.argv) > 2 else 1883
rounds = int(sys.argv[3]) if len(sys.argv) > 3 else 4
inbox = queue.Queue()


def receive(topic):
    """The next message on this topic. Others that come first are dropped."""
    while True:
        message = inbox.get(timeout=10)
        if message.topic == f"{BASE}/{topic}":
            return json.loads(message.payload)


def watch(seconds):
    """The decisions of the next so many seconds, by the signal's own clock."""
    decisions = [receive("decision")]
    while decisions[-1]["t"] < decisions[0]["t"] + seconds:
        decisions.append(receive("decision"))
    return decisions


def trial(name):
    """Returns whether the right command came, and no other."""
    print("Relax", flush=True)
    watch(RELAX_SECONDS)
    print(f"Now: {name}", flush=True)
    decisions = watch(CUE_SECONDS)
    label = {"class": name, "start": decisions[0]["t"], "end": decisions[-1]["t"]}
    client.publish(f"{BASE}/request/feedback", json.dumps(label), qos=1)
    if error := receive("response/feedback")["error"]:
        print(f"Not learnt: {error}")
    return {decision["command"] for decision in decisions} - {None} == {name} - {"rest"}


def main():
    info = receive("info")
    if not info.get("learning"):
        sys.exit("This daemon does not learn. Start it with --learn.")
    client.subscribe([(f"{BASE}/response/feedback", 1), (f"{BASE}/decision", 0)])
    classes = info["classes"]
    for number in range(1, rounds + 1):
        hits = sum(trial(name) for name in random.sample(classes, len(classes)))
        print(f"Round {number}: {hits} of {len(classes)}", flush=True)


client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.on_connect = lambda *_: client.subscribe(f"{BASE}/info", qos=1)
client.on_message = lambda _client, _userdata, message: inbox.put(message)
try:
    client.connect(host, port)
    client.loop_start()
    main()
except (OSError, queue.Empty):
    sys.exit(f"No daemon answers at {host}:{port}. Start `epoc-bci run --learn` first.")
except KeyboardInterrupt:
    print()
