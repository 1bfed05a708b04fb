# Build from the repository's root: docker build -f docker/Dockerfile -t bci-online .
# pylsl's wheel, which carries liblsl, needs glibc 2.35 or later: Debian 12 will do, and Alpine will not.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
COPY . /src
RUN python -m venv /opt/bci-online \
    && /opt/bci-online/bin/pip install --no-cache-dir /src

FROM ${BASE}
COPY --from=build /opt/bci-online /opt/bci-online
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /data --shell /usr/sbin/nologin bci \
    && install -d -o bci -g bci -m 700 /data

# The install is read-only, so the compiled kernels are kept in the volume.
ENV PATH=/opt/bci-online/bin:$PATH \
    HOME=/data \
    NUMBA_CACHE_DIR=/data/cache/numba \
    PORT=8000
USER 10001:10001
WORKDIR /data
VOLUME /data

HEALTHCHECK --interval=30s --timeout=10s --start-period=60s \
    CMD ["python", "-I", "-c", "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', int(os.environ['PORT']), timeout=5); c.request('GET', '/v1/health'); raise SystemExit(c.getresponse().status != 200)"]

# Arguments go to `serve`. With exec it gets Docker's stop signal, and closes its recordings.
ENTRYPOINT ["sh", "-c", "exec bci-online serve --data-dir /data --port \"$PORT\" \"$@\"", "serve"]
