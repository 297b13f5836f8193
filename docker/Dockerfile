# From the repository's root:
#     docker build -f docker/Dockerfile --target cpu -t fgs .
#     docker build -f docker/Dockerfile --target cuda -t fgs:cuda .

FROM python:3.12-bookworm AS wheel
WORKDIR /source
COPY . .
RUN pip wheel --no-cache-dir --no-deps --wheel-dir /wheels .

FROM python:3.12-slim-bookworm AS base
RUN --mount=from=wheel,source=/wheels,target=/wheels \
    pip install --no-cache-dir /wheels/*.whl && \
    useradd --uid 10001 --create-home fgs && \
    install -d -o fgs /data
ENV FGS_HOST=0.0.0.0 FGS_DATA_DIR=/data
VOLUME /data
ENTRYPOINT ["fgs"]

# CUDA's compiler and runtime come as Python packages, and the NVIDIA container toolkit lends the host's driver.
FROM base AS cuda
ARG EXTRA=cuda13
RUN --mount=from=wheel,source=/wheels,target=/wheels \
    pip install --no-cache-dir "$(echo /wheels/*.whl)[${EXTRA}]"
ENV NVIDIA_DRIVER_CAPABILITIES=compute,utility
USER 10001
CMD ["worker", "--queue", "gpu"]

FROM base AS cpu
USER 10001
EXPOSE 8000
CMD ["serve"]
