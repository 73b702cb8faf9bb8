name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        node: [20, 24]
    env:
      TEST_REDIS_URL: redis://127.0.0.1:16379
      TEST_DATABASE_URL: postgres://postgres:local-only@127.0.0.1:15432/test
      # Clear of the default ports, where the packages installed below start their own services.
      REDIS_PORT: 16379
      POSTGRES_PORT: 15432
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
          cache: npm
      - name: Start the shared servers
        run: docker compose up --detach --wait
      - name: Install the programs for tests that stop or freeze a server of their own
        run: sudo apt-get update && sudo apt-get install -y redis-server postgresql
      - run: .ci/run
      - if: failure()
        run: docker compose logs
      - if: always()
        run: docker compose down --volumes
