# docs/deploy.md has the flags for credentials, devices, real-time priority and stopping.
ARG PYTHON=3.11

FROM python:${PYTHON}-slim-bookworm AS build
# ruckig has no wheel for aarch64, and compiles there. Debian drops old versions, so none is pinned.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends g++ make \
    && rm -rf /var/lib/apt/lists/*
WORKDIR /src
COPY . .
ARG EXTRAS=can
# hadolint ignore=DL3013
RUN python -m venv /opt/motiond \
    && /opt/motiond/bin/pip install --no-cache-dir ".[${EXTRAS}]"

FROM python:${PYTHON}-slim-bookworm
# As process 1, Python would ignore a SIGTERM that came while it was starting.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends tini \
    && rm -rf /var/lib/apt/lists/*
RUN useradd --uid 10001 --user-group --create-home --home-dir /var/lib/motiond motiond
COPY --from=build /opt/motiond /opt/motiond
ENV PATH=/opt/motiond/bin:$PATH \
    HOME=/var/lib/motiond \
    MOTIOND_HEARTBEAT=/tmp/motiond.heartbeat
USER 10001:10001
WORKDIR /var/lib/motiond
VOLUME /var/lib/motiond
EXPOSE 50051
# Only a tick refreshes that file. Reading it needs no credentials, and starts no second Python.
HEALTHCHECK --interval=5s --timeout=2s --start-period=30s --retries=2 \
    CMD ["sh", "-c", "test -n \"$(find \"$MOTIOND_HEARTBEAT\" -newermt '3 seconds ago')\""]
ENTRYPOINT ["tini", "--", "motiond"]
CMD ["serve", "--listen", "0.0.0.0:50051"]
