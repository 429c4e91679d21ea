# Untested: this image has not been built. From the top of a checkout:
#   docker build --file examples/deploy/Dockerfile --tag thi-stream .
#   docker run --read-only --volume thi:/data thi-stream consume kafka://BROKER:9092/edges --every 1h --window 7d --late keep
FROM python:3.12-slim
COPY pyproject.toml constraints.txt README.md LICENSE /source/
COPY thi_stream /source/thi_stream
COPY consumers /source/consumers
COPY examples /source/examples
RUN pip install --no-cache-dir --constraint /source/constraints.txt '/source[schemas,service]' \
    && thi warm-up \
    && useradd thi && install --directory --owner thi /data
USER thi
VOLUME /data
# The kernels in the image serve a processor like the one that built it. Any other compiles its own into the volume, once.
ENV THI_STATE=/data/state THI_OUT_DIR=/data/out NUMBA_CACHE_DIR=/data/cache
ENTRYPOINT ["thi"]
