FROM python:3.11-slim AS build
RUN python -m venv /opt/tailwatch
WORKDIR /source
COPY . .
RUN /opt/tailwatch/bin/pip install --no-cache-dir --constraint constraints.txt ".[apprise,parquet,registry]"

FROM python:3.11-slim
COPY --from=build /opt/tailwatch /opt/tailwatch
# A named volume takes its owner from the folder that it is first mounted on.
RUN useradd --create-home --uid 10001 tailwatch && install -d -o tailwatch /var/cache/tailwatch
ENV PATH=/opt/tailwatch/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/tailwatch \
    PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/tailwatch
ENTRYPOINT ["tailwatch"]
CMD ["--help"]
