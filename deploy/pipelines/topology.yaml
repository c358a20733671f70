# What is the shape of the school: its circles, loops and voids, and the groups that are missing?
#   joist run deploy/pipelines/topology.yaml
#   joist show deploy/pipelines/lake/topology bars
#   joist show deploy/pipelines/lake/topology holes
version: 2
name: topology
output: lake/topology
stages:
  - {id: meetings, type: ingest, path: data/school.csv} # two made-up school days
  - {id: facets, type: reduce, from: meetings}
  - {id: supports, type: support, from: facets, max_size: 4}
  - {id: trussness, type: peel, from: supports}
  - {id: bars, type: persistence, from: [facets, trussness]}
  - {id: holes, type: holes, from: [facets, trussness], top: 20}
  - {id: shape, type: manifold, from: trussness}
