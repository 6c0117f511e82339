"""Makes commands do something: press keys, move the pointer, send OSC, publish, or reach a web page.

`follower` decides from the broker's messages which command is in force, and `performer` turns that into the `effects`
of the user's `rules`. `epoc-bci act` joins them in `runner`, and the app in `editor`.
"""
