FROM python:3.12-slim

COPY pyproject.toml README.md epoc_bci_files.py epoc_bci_moved.py /src/
COPY service /src/service
COPY calibration /src/calibration
COPY drivers /src/drivers
COPY decoding /src/decoding
RUN pip install --no-cache-dir /src && rm -r /src \
    && useradd --uid 1000 --create-home bci \
    && install -d -o bci /data

USER bci
WORKDIR /data
ENV EPOC_BCI_STATE_DIR=/data/state

# Decisions flow with or without a headset, so one on the broker shows that the daemon and its link are alive.
HEALTHCHECK --interval=30s --timeout=15s --start-period=60s \
    CMD ["epoc-bci", "listen", "--topic", "decision", "--count", "1", "--seconds", "5"]

ENTRYPOINT ["epoc-bci"]
CMD ["demo", "--no-web"]
