# Circles of people who meet often, and the people between them. An edge weighs as much as the
# number of times that its ends met, and a triangle as much as its lightest edge.
#   INPUT=/path/to/meetings.txt joist run weighted-circles.yaml
#   joist show lake/circles circles
#   joist show lake/circles circles_bridges
version: 2
name: circles
output: lake/circles
stages:
  - {id: meetings, type: ingest, path: "${INPUT:-data/recipes.txt}"}
  - {id: edges, type: graph, from: meetings}
  - {id: supports, type: support, from: edges, measure: triangle, weighting: min}
  - {id: trussness, type: peel, from: supports, save: true}
  - {id: circles, type: communities, from: trussness, connect: strong, summits: true}
