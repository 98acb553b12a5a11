# Any Debian with Python 3.12 or newer will do: --build-arg BASE=...
ARG BASE=debian:trixie-slim
FROM $BASE

COPY scripts/debian-packages.txt /tmp/
RUN apt-get update \
    && xargs apt-get install -y --no-install-recommends python3-venv python3-dev < /tmp/debian-packages.txt \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home fefloat

COPY --chown=fefloat . /home/fefloat/fefloat
USER fefloat
WORKDIR /home/fefloat/fefloat
RUN PIP_NO_CACHE_DIR=1 make .venv/installed-test && mkdir out
ENV PATH=/home/fefloat/fefloat/.venv/bin:$PATH

CMD ["make", "demo"]
