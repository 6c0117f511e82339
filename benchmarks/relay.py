"""The least that can stand between LSL and a broker: every eighth sample's time, passed straight on."""

import json
import socket
import sys
import time

import paho.mqtt.client as paho
import pylsl


def relay(port, headset):
    (stream,) = pylsl.resolve_bypred(f"source_id='{headset}' and type='EEG'", 1, 30)
    inlet, client = pylsl.StreamInlet(stream), paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", port, keepalive=600)
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.loop_start()
    while True:
        row, stamp = inlet.pull_sample()
        if row[1] % 8 == 7:
            unix = stamp + time.time() - pylsl.local_clock()
            client.publish("bci/relay/decision", json.dumps({"time": unix, "signal": "ok"}))


if __name__ == "__main__":
    relay(int(sys.argv[1]), sys.argv[2])
