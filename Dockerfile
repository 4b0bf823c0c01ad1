# Any base with Python 3.11 or later, its venv module and glibc will do.
ARG BASE_IMAGE=python:3.11-slim-bookworm

# hadolint ignore=DL3006
FROM ${BASE_IMAGE} AS build
# MOSEK may not be redistributed, so it is left out unless you ask: --build-arg EXTRAS='[mosek]'
ARG EXTRAS=""
WORKDIR /source
COPY requirements.txt requirements-dev.txt ./
RUN python3 -m venv /opt/steadybeam \
    && /opt/steadybeam/bin/pip install --no-cache-dir --requirement requirements.txt
COPY . .
RUN /opt/steadybeam/bin/pip install --no-cache-dir --constraint requirements-dev.txt ".${EXTRAS}"

# hadolint ignore=DL3006
FROM ${BASE_IMAGE}
RUN useradd --uid 10001 --create-home steadybeam \
    && install -d -o steadybeam /opt/compiled && install -d -m 1777 /data
COPY --from=build /opt/steadybeam /opt/steadybeam
ENV PATH=/opt/steadybeam/bin:$PATH \
    NUMBA_CACHE_DIR=/opt/compiled \
    MPLCONFIGDIR=/data/matplotlib \
    TMPDIR=/data \
    STEADYBEAM_HOST=0.0.0.0 \
    STEADYBEAM_PORT=8000 \
    STEADYBEAM_DATA_DIR=/data
USER 10001
WORKDIR /data
RUN python -m worker.warmup && chmod -R a+rX /opt/compiled
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=90s \
    CMD ["python", "-c", "import http.client, os; api = http.client.HTTPConnection('127.0.0.1', int(os.environ['STEADYBEAM_PORT'])); api.request('GET', '/readyz'); raise SystemExit(api.getresponse().status != 200)"]
ENTRYPOINT ["steadybeam"]
CMD ["serve"]
