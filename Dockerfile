FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/basestock
RUN /opt/basestock/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim
RUN useradd --create-home --uid 10001 basestock && install -d -o basestock /data /kernels
COPY --from=build /opt/basestock /opt/basestock
ENV PATH=/opt/basestock/bin:$PATH BASESTOCK_DATA_DIR=/data NUMBA_CACHE_DIR=/kernels
USER 10001
WORKDIR /home/basestock
EXPOSE 8000
CMD ["basestock", "serve", "--host", "0.0.0.0"]
