FROM python:3.13-slim AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /build

COPY requirements.lock ./
RUN python -m venv --without-pip /opt/variate \
    && pip --python /opt/variate/bin/python install --no-deps -r requirements.lock \
    && rm -r /opt/variate/lib/python*/site-packages/pyarrow/include \
    && find /opt/variate/lib -type d -name tests -not -path '*/numpy/*' -prune -exec rm -r {} +

COPY pyproject.toml README.md LICENSE variate_launcher.py ./
COPY core core
COPY schemas schemas
COPY service service
COPY deploy/entrypoint.sh /opt/variate/bin/entrypoint
RUN pip wheel --no-deps --wheel-dir wheels . \
    && pip --python /opt/variate/bin/python install --no-deps wheels/*.whl \
    && /opt/variate/bin/entrypoint compile


FROM python:3.13-slim
COPY --from=build /opt/variate /opt/variate
ENV PATH=/opt/variate/bin:$PATH VARIATE_HOST=0.0.0.0 VARIATE_PORT=8000
USER 10001:10001
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', int(os.environ['VARIATE_PORT'])); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["/opt/variate/bin/entrypoint"]
CMD ["serve"]
