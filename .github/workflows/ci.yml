name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 5 * * 1"
  workflow_dispatch:

permissions:
  contents: read

env:
  TEST_REDIS_URL: redis://127.0.0.1:16379
  TEST_DATABASE_URL: postgres://postgres:local-only@127.0.0.1:15432/test
  # Clear of the default ports, where the packages installed below start their own services.
  REDIS_PORT: 16379
  POSTGRES_PORT: 15432

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        node: [20, 24]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
          cache: npm
      - name: Start the shared servers
        run: docker compose up --detach --wait
      - name: Install the programs for tests that stop or freeze a server of their own
        run: sudo apt-get update && sudo apt-get install -y redis-server postgresql pgbouncer nutcracker mariadb-server
      - run: .ci/run
      - if: failure()
        run: docker compose logs
      - if: always()
        run: docker compose down --volumes

  # Drivers are held to the versions that are tested. This shows whether their ranges can widen.
  newest:
    if: github.event_name == 'schedule' || github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: latest
      - run: docker compose up --detach --wait
      - run: sudo apt-get update && sudo apt-get install -y redis-server postgresql pgbouncer nutcracker mariadb-server
      - run: npm ci
      # The session's own pool is undici 7. test:compat tries the dispatchers of later versions.
      - name: Install the newest drivers and frameworks, whatever package.json allows
        run: >-
          npm install --no-save --legacy-peer-deps ioredis@latest pg@latest undici@7 kysely@latest
          zod@latest express@latest fastify@latest hono@latest
      - run: npm test
      - if: ${{ !cancelled() }}
        run: npm run test:binaries
      - if: ${{ !cancelled() }}
        run: npm run test:topology
      - if: ${{ !cancelled() }}
        run: npm run test:dialects
      - if: always()
        run: docker compose down --volumes
