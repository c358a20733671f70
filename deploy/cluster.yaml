# The pipeline that the demo, the compose file, the Kubernetes manifests and the systemd unit run.
# It draws its own input; put an ingest stage in that one's place to read yours.
version: 2
name: demo
output: ${JOIST_LAKE:-lake}
nats:
  url: ${NATS_URL:-nats://127.0.0.1:4222}
  user: ${NATS_USER:-}
  password: ${NATS_PASSWORD:-}
  replicas: 3
  workers: true
stages:
  - {id: groups, type: generate, model: powerlaw, interactions: 20000, max_size: 6}
  - {id: facets, type: reduce, from: groups}
  - {id: supports, type: support, from: facets, max_size: 4}
  - {id: trussness, type: peel, from: supports, save: true}
  - {id: levels, type: levels, from: trussness}
  - {id: shuffled, type: shuffle, from: facets, replicas: 4}
  - {id: observed, type: sample, from: facets, size: 5}
  - {id: expected, type: sample, from: shuffled, size: 5}
  - {id: profile, type: profile, from: [observed, expected]}
