# Two images: `--target worker`, which has no torch, and `--target models`. The context is the repository.
FROM python:3.11.13-slim-bookworm AS base
ENV PATH=/opt/ebbwatch/bin:$PATH PYTHONUNBUFFERED=1 NUMBA_CACHE_DIR=/tmp/numba
RUN useradd --uid 10001 --create-home ebbwatch
ENTRYPOINT ["ebbwatch"]

FROM base AS build-worker
COPY . /src
RUN python -m venv /opt/ebbwatch && pip install --no-cache-dir -c /src/constraints.txt /src

FROM build-worker AS build-models
RUN pip install --no-cache-dir -c /src/constraints.txt "/src[models]"

FROM base AS models
COPY --from=build-models /opt/ebbwatch /opt/ebbwatch
RUN install -d -o ebbwatch /models
USER 10001
EXPOSE 9465
HEALTHCHECK --interval=10s --start-period=60s \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:9465/healthz', timeout=5)"]
CMD ["serve-models", "/models", "--listen", "0.0.0.0:9465"]

FROM base AS worker
COPY --from=build-worker /opt/ebbwatch /opt/ebbwatch
USER 10001
EXPOSE 9464
HEALTHCHECK --interval=10s --start-period=120s \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:9464/readyz', timeout=5)"]
CMD ["worker", "--listen", "0.0.0.0:9464"]
