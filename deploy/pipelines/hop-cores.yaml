# The cores of a graph that has few triangles: its five highest levels by two-hop neighbours.
#   INPUT=/path/to/links.txt joist run hop-cores.yaml
#   joist show lake/cores cores
version: 2
name: cores
output: lake/cores
stages:
  - {id: links, type: ingest, path: "${INPUT:-data/recipes.txt}"}
  - {id: edges, type: graph, from: links}
  - {id: supports, type: support, from: edges, measure: hop, hops: 2}
  - {id: trussness, type: peel, from: supports, top_levels: 5}
  - {id: cores, type: communities, from: trussness}
