# STEADYBEAM_API_KEY=... docker compose up --build --detach --scale worker=4
name: steadybeam

x-steadybeam: &steadybeam
  build:
    context: .
    args:
      EXTRAS: ${STEADYBEAM_EXTRAS:-}
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  cap_drop: [ALL]
  read_only: true
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *steadybeam
    command: [serve, --workers, "0"]
    environment:
      STEADYBEAM_REDIS_URL: redis://redis:6379
      STEADYBEAM_API_KEY: ${STEADYBEAM_API_KEY:?choose a secret and set STEADYBEAM_API_KEY}
      STEADYBEAM_RETENTION_SECONDS: ${STEADYBEAM_RETENTION_SECONDS:-86400}
    ports:
      - ${STEADYBEAM_PORT:-8000}:8000
    networks: [default, store]

  worker:
    <<: *steadybeam
    command: [worker, --workers, "1"]
    environment:
      STEADYBEAM_REDIS_URL: redis://redis:6379
      MOSEKLM_LICENSE_FILE: /run/mosek.lic
    volumes:
      - ${MOSEK_LICENCE:-/dev/null}:/run/mosek.lic:ro
    deploy:
      replicas: 2
    healthcheck:
      disable: true # a worker has no port; the API's /readyz and /v1/workers report on it
    networks: [default, store] # the default one reaches a MOSEK licence server

  redis:
    image: redis:7
    # A power cut may leave junk at the end of the newest log. Keep a copy, trim it, and start.
    entrypoint:
      - sh
      - -c
      - |
        log=$$(ls -t appendonlydir/*.incr.aof 2>/dev/null | head -n 1)
        if [ -n "$$log" ] && ! redis-check-aof "$$log"; then
          cp "$$log" "damaged-$$(date +%s).aof" && echo y | redis-check-aof --fix "$$log"
        fi
        exec $$(command -v docker-entrypoint.sh) "$$@"
      - sh
    command:
      - redis-server
      - --appendonly
      - "yes"
      - --appendfsync
      - ${STEADYBEAM_FSYNC:-everysec}
      - --maxmemory
      - ${STEADYBEAM_STORE_MEMORY_MB:-2048}mb
      - --maxmemory-policy
      - noeviction
    restart: unless-stopped
    volumes:
      - jobs:/data
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 2s
      retries: 30
    networks: [store]

networks:
  store:
    internal: true

volumes:
  jobs:
