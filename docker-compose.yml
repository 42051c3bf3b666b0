# Put a key in .env first, then start it:
#   echo "THALWEG_API_KEYS=$(openssl rand -hex 24)" > .env
#   docker compose up --build --scale worker=4
name: thalweg

x-thalweg: &thalweg
  build: .
  init: true
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *thalweg
    command: [thalweg, serve, --workers, "0"]
    environment:
      THALWEG_HOST: 0.0.0.0
      THALWEG_PORT: "8000"
      THALWEG_REDIS_URL: redis://redis:6379/0
      THALWEG_API_KEYS: ${THALWEG_API_KEYS:?Set THALWEG_API_KEYS to one or more secret keys, separated by commas}
    ports:
      - ${THALWEG_PUBLISH:-127.0.0.1:8000}:8000
    networks: [outside, inside]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as web; web.build_opener(web.ProxyHandler({})).open("http://127.0.0.1:8000/readyz")
      interval: 10s
      timeout: 5s
      start_period: 20s

  worker:
    <<: *thalweg
    command: [thalweg, worker]
    environment:
      THALWEG_REDIS_URL: redis://redis:6379/0
    networks: [inside]
    deploy:
      replicas: 2
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import os, redis; redis.from_url(os.environ["THALWEG_REDIS_URL"]).ping()
      interval: 30s
      timeout: 10s

  redis:
    image: redis:8.2-alpine
    command:
      [redis-server, --port, "6379", --appendonly, "yes", --appendfsync, everysec, --save, "",
       --maxmemory, "${THALWEG_REDIS_MEMORY:-2gb}", --maxmemory-policy, noeviction]
    restart: unless-stopped
    volumes: ["redis-data:/data"]
    networks: [inside]
    healthcheck:
      test: [CMD, redis-cli, -e, -p, "6379", ping]
      interval: 5s
      timeout: 3s
      start_period: 60s

networks:
  outside:
  # Redis and the workers have no route out, and no published port.
  inside:
    internal: true

volumes:
  redis-data:
