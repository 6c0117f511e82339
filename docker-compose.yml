# docker compose up            Mosquitto, and the daemon on a simulated wearer
# docker compose up headset    Mosquitto, and the daemon on an LSL headset; see docs/platforms.md

x-common: &common
  restart: unless-stopped
  logging:
    options:
      max-size: 1m

x-daemon: &daemon
  <<: *common
  build: .
  depends_on: [mosquitto]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  mosquitto:
    <<: *common
    image: eclipse-mosquitto:2
    ports:
      - "127.0.0.1:1883:1883"
    volumes:
      - ./deploy/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro

  simulator:
    <<: *daemon
    command: [demo, --no-web]
    environment:
      EPOC_BCI_BROKER: mqtt://mosquitto
      EPOC_BCI_ID: epoc

  headset:
    <<: *daemon
    profiles: [headset]
    command: [run]
    # LSL finds streams by multicast, which does not cross Docker's bridge.
    network_mode: host
    # A model is readable by its owner only, so run as that user.
    user: "${BCI_USER:-1000}"
    # It also holds the daemon's state, and what `EPOC_BCI_LEARN=true` learns, in data/state.
    volumes:
      - ./data:/data
    environment:
      EPOC_BCI_BROKER: mqtt://127.0.0.1
      EPOC_BCI_ID: epoc
      EPOC_BCI_MODEL: /data/wearer.model
      EPOC_BCI_SOURCE: lsl
      EPOC_BCI_LEARN: "${EPOC_BCI_LEARN:-false}"
