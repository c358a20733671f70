# Three NATS servers, two workers, and one run of cluster.yaml. It needs three passwords in .env:
# NATS_ROUTE_PASSWORD, NATS_COORDINATOR_PASSWORD and NATS_WORKER_PASSWORD. See docs/deploy.md.
name: joist

x-nats-environment: &nats-environment
  NATS_LISTEN: '"0.0.0.0:4222"'
  NATS_CLUSTER_LISTEN: '"0.0.0.0:6222"'
  NATS_MONITOR: '"0.0.0.0:8222"'
  NATS_STORE: '"/data"'
  NATS_ROUTES: >-
    ["nats://route:${NATS_ROUTE_PASSWORD}@nats-0:6222",
    "nats://route:${NATS_ROUTE_PASSWORD}@nats-1:6222",
    "nats://route:${NATS_ROUTE_PASSWORD}@nats-2:6222"]
  NATS_ROUTE_PASSWORD: ${NATS_ROUTE_PASSWORD:?put it in deploy/.env}
  NATS_COORDINATOR_PASSWORD: ${NATS_COORDINATOR_PASSWORD:?put it in deploy/.env}
  NATS_WORKER_PASSWORD: ${NATS_WORKER_PASSWORD:?put it in deploy/.env}

x-nats: &nats
  image: nats:2.15-alpine
  command: [nats-server, --config, /etc/nats/node.conf]
  restart: unless-stopped
  healthcheck:
    test: [CMD, wget, -q, --spider, "http://127.0.0.1:8222/healthz?js-server-only=true"]
    interval: 2s
    retries: 30

x-joist: &joist
  image: joist
  pull_policy: never
  depends_on:
    nats-0: {condition: service_healthy}
    nats-1: {condition: service_healthy}
    nats-2: {condition: service_healthy}

services:
  nats-0:
    <<: *nats
    environment: {<<: *nats-environment, NATS_NAME: nats-0}
    volumes: ["./nats:/etc/nats:ro", "nats-0:/data"]
  nats-1:
    <<: *nats
    environment: {<<: *nats-environment, NATS_NAME: nats-1}
    volumes: ["./nats:/etc/nats:ro", "nats-1:/data"]
  nats-2:
    <<: *nats
    environment: {<<: *nats-environment, NATS_NAME: nats-2}
    volumes: ["./nats:/etc/nats:ro", "nats-2:/data"]

  worker:
    <<: *joist
    build: {context: .., dockerfile: deploy/Dockerfile}
    command: [worker, /etc/joist/cluster.yaml, --metrics, ":9464"]
    restart: unless-stopped
    deploy: {replicas: 2}
    environment:
      NATS_URL: &servers nats://nats-0:4222,nats://nats-1:4222,nats://nats-2:4222
      NATS_USER: worker
      NATS_PASSWORD: ${NATS_WORKER_PASSWORD}
    volumes: ["./cluster.yaml:/etc/joist/cluster.yaml:ro"]

  coordinator:
    <<: *joist
    profiles: [run]
    command: [run, /etc/joist/cluster.yaml]
    environment:
      NATS_URL: *servers
      NATS_USER: coordinator
      NATS_PASSWORD: ${NATS_COORDINATOR_PASSWORD}
      JOIST_LAKE: /lake
    volumes: ["./cluster.yaml:/etc/joist/cluster.yaml:ro", "lake:/lake"]

volumes:
  nats-0:
  nats-1:
  nats-2:
  lake:
