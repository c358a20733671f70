# Plants 1,000 groups in a random graph and finds them again. It needs no input.
#   joist run planted.yaml
#   joist show lake/planted summits
#   joist show lake/planted ties_groups
version: 2
name: planted
output: lake/planted
stages:
  - {id: ties, type: generate, model: planted, groups: 1000, group_size: 20, p: 0.8, mixing: 0.5}
  - {id: edges, type: graph, from: ties}
  - {id: supports, type: support, from: edges, measure: triangle}
  - {id: trussness, type: peel, from: supports}
  - {id: levels, type: levels, from: trussness}
  - {id: summits, type: communities, from: trussness, summits: true}
