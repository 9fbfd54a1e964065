# From the root of the checkout: docker build -f deploy/Dockerfile -t rerail .
FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/rerail && /opt/rerail/bin/pip install --no-cache-dir /source

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home --home-dir /var/lib/rerail rerail && install -d -o rerail /var/cache/rerail
COPY --from=build /opt/rerail /opt/rerail
ENV PATH=/opt/rerail/bin:$PATH RERAIL_DATA_DIR=/var/lib/rerail NUMBA_CACHE_DIR=/var/cache/rerail
USER 10001
# A worker would compile at its first start. Compiled here, a new container starts at once on the same kind of CPU.
RUN python -m rsrp.routing.compiled
WORKDIR /var/lib/rerail
VOLUME /var/lib/rerail
EXPOSE 8000
ENTRYPOINT ["rerail"]
CMD ["serve", "--host", "0.0.0.0"]
