"""What the product's speed is compared with."""

import json
import socket
import sys


class Recipe:
    """The usual pyRiemann decoder: causal filter, OAS, tangent space, logistic regression."""

    def __init__(self, samples, rate):
        import numpy as np
        from pyriemann.estimation import Covariances
        from pyriemann.tangentspace import TangentSpace
        from scipy import signal
        from sklearn.linear_model import LogisticRegression

        self.np, self.sosfilt = np, signal.sosfilt
        self.sections = signal.butter(4, [8, 30], "band", fs=rate, output="sos")
        self.state = np.zeros((len(self.sections), samples.shape[1], 2))
        length = round(2 * rate)
        filtered = signal.sosfilt(self.sections, (samples - samples[0]).T)
        windows = np.array([filtered[:, i * length : (i + 1) * length] for i in range(30)])
        self.window, self.estimator = windows[0], Covariances("oas")
        self.space = TangentSpace().fit(self.estimator.transform(windows))
        features = self.space.transform(self.estimator.transform(windows))
        self.classifier = LogisticRegression().fit(features, np.arange(30) % 3)

    def push(self, hop):
        filtered, self.state = self.sosfilt(self.sections, hop.T, zi=self.state)
        self.window = self.np.concatenate((self.window[:, len(hop) :], filtered), axis=1)
        return self.classifier.predict_proba(self.space.transform(self.estimator.transform(self.window[None])))


def relay(port, headset):
    """Every eighth sample's time, from LSL straight to the broker."""
    import time

    import paho.mqtt.client as paho
    import pylsl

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
