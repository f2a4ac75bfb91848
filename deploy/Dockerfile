FROM python:3.11-slim-trixie AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY services services
COPY shared shared
RUN python -m venv /opt/citygate && /opt/citygate/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-trixie
# pg_dump and pg_restore, for `citygate backup`.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends postgresql-client \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home citygate
COPY --from=build /opt/citygate /opt/citygate
ENV PATH=/opt/citygate/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/citygate
EXPOSE 8000 9100
ENTRYPOINT ["citygate"]
CMD ["serve", "--host", "0.0.0.0"]
