# Redis and PostgreSQL for the tests and the example: `docker compose up --detach --wait`.
# REDIS_PORT and POSTGRES_PORT move the ports; when they are empty, Docker picks free ones.
services:
  redis:
    image: redis:7.4.2-alpine
    command: [redis-server, --save, ""]
    ports:
      - "127.0.0.1:${REDIS_PORT-6379}:6379"
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 1s
      timeout: 3s
      retries: 60

  postgres:
    image: postgres:17.4-alpine
    command: [postgres, -c, fsync=off, -c, max_connections=200]
    environment:
      POSTGRES_PASSWORD: local-only
      POSTGRES_DB: test
    ports:
      - "127.0.0.1:${POSTGRES_PORT-5432}:5432"
    tmpfs:
      - /var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the image's set-up phase answers on the socket and then restarts.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=postgres, --dbname=test]
      interval: 1s
      timeout: 3s
      retries: 60
