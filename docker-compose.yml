# Set POSTGRES_PASSWORD and REDIS_PASSWORD first: see docs/deployment.md.
x-basestock: &basestock
  build: .
  init: true
  environment:
    BASESTOCK_DATABASE_URL: postgresql://basestock:${POSTGRES_PASSWORD:?choose a password}@postgres:5432/basestock
    BASESTOCK_BROKER_URL: redis://:${REDIS_PASSWORD:?choose a password}@redis:6379/0
    # Until the first API key is made, the API answers to these names without one.
    BASESTOCK_KEYLESS_HOSTS: localhost
    # Webhooks are off unless this lists hosts: see docs/webhooks.md.
    BASESTOCK_WEBHOOK_HOSTS: ${BASESTOCK_WEBHOOK_HOSTS:-}

x-long-running: &long-running
  <<: *basestock
  restart: unless-stopped
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: basestock
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the image's first start runs a temporary server on the socket alone.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--port", "5432", "--username", "basestock"]
      interval: 5s
      retries: 12

  # Redis only wakes workers, so it keeps nothing on disk.
  redis:
    image: redis:7
    restart: unless-stopped
    command: ["redis-server", "--save", "", "--port", "6379", "--requirepass", "${REDIS_PASSWORD:?choose a password}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?choose a password}
    healthcheck:
      test: ["CMD-SHELL", "redis-cli -p 6379 ping | grep PONG"]
      interval: 5s
      retries: 12

  migrate:
    <<: *basestock
    command: ["basestock", "migrate"]
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *long-running
    command: ["basestock", "api", "--host", "0.0.0.0", "--port", "8000"]
    ports:
      # On this machine only. Make a key before you publish it further: see docs/access.md.
      - "127.0.0.1:8000:8000"
    healthcheck:
      test: ["CMD", "python", "-c", "from urllib.request import urlopen; urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s
      start_period: 20s

  worker:
    <<: *long-running
    command: ["basestock", "worker"]
    volumes:
      - kernels:/kernels

  scheduler:
    <<: *long-running
    command: ["basestock", "scheduler"]

volumes:
  database:
  kernels:
