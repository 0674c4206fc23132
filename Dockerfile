# docker build -t epicore . && docker run --rm -p 5006:5006 epicore
FROM python:3.11-slim

ENV PATH=/opt/epicore/venv/bin:$PATH \
    HOME=/opt/epicore/home \
    NUMBA_CACHE_DIR=/opt/epicore/home/kernels \
    EPICORE_CLASSES=/opt/epicore/classes/classes.sqlite \
    PYTHONUNBUFFERED=1 \
    EPICORE_ADDRESS=0.0.0.0 \
    PORT=5006

WORKDIR /opt/epicore/source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY app app
COPY assets assets
COPY epicore epicore
RUN python -m venv /opt/epicore/venv \
    && /opt/epicore/venv/bin/pip install --no-cache-dir --constraint constraints.txt . \
    && mkdir -p -m 1777 /opt/epicore/home /opt/epicore/classes

# The user "nobody", who can write only to HOME and to the folder of live classes.
USER 65534:65534
WORKDIR /opt/epicore/home

# Kernels are compiled for the processor that builds the image. On another model of processor the server compiles them
# again as they are needed, into the same folder; keep that folder in a volume to pay for this once.
RUN epicore serve --check

EXPOSE 5006
HEALTHCHECK --interval=15s --timeout=10s --start-period=120s \
    CMD python -S -c "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', os.environ['PORT']); c.request('GET', '/health'); assert c.getresponse().status == 200"
ENTRYPOINT ["epicore"]
CMD ["serve"]
