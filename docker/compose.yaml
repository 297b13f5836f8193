# An API node and workers, on Postgres and S3. docs/deployment.md says how to start it.
name: fgs

x-node: &node
  build: { context: .., dockerfile: docker/Dockerfile, target: cpu }
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  depends_on:
    postgres: { condition: service_healthy }
    s3: { condition: service_healthy }

x-settings: &settings
  FGS_DATABASE_URL: postgresql://fgs:${POSTGRES_PASSWORD:?set it to letters and digits}@postgres/fgs
  FGS_STORAGE_URL: s3://fgs
  FGS_S3_ENDPOINT: http://s3:7070
  FGS_S3_ACCESS_KEY_ID: fgs
  FGS_S3_SECRET_ACCESS_KEY: ${S3_SECRET:?set it to a long random string}

services:
  api:
    <<: *node
    command: [serve]
    environment:
      <<: *settings
      FGS_QUEUES: none
      FGS_API_KEYS: ${FGS_API_KEYS:?set it to NAME:KEY}
      FGS_WEBHOOKS: ${FGS_WEBHOOKS:-}
      FGS_PUBLIC_URL: ${FGS_PUBLIC_URL:-}
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s

  worker:
    <<: *node
    command: [worker]
    environment: &worker-settings
      <<: *settings
      FGS_METRICS_PORT: "9100"
    deploy: { replicas: 2 }

  gpu-worker:
    <<: *node
    profiles: [gpu]
    build: { context: .., dockerfile: docker/Dockerfile, target: cuda }
    command: [worker, --queue, gpu]
    environment: *worker-settings
    deploy:
      resources:
        reservations:
          devices: [{ driver: nvidia, count: 1, capabilities: [gpu] }]

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: fgs
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, because the server that sets up a new database listens only on its socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, fgs]
      interval: 2s
      retries: 30

  s3:
    image: versity/versitygw:v1.8.0
    restart: unless-stopped
    command: [--port, ":7070", posix, /objects]
    environment:
      ROOT_ACCESS_KEY: fgs
      ROOT_SECRET_KEY: ${S3_SECRET}
    # Each folder in /objects is a bucket, so the mount makes ours.
    volumes: ["objects:/objects/fgs"]
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "7070"]
      interval: 2s
      retries: 30

volumes:
  database:
  objects:
