# How far is a random flag complex from a manifold, whose manifoldness is 1 at every size?
#   joist run deploy/pipelines/manifold.yaml
#   joist show deploy/pipelines/lake/manifold glued_shape
#   joist show deploy/pipelines/lake/manifold random_shape
version: 2
name: manifold
output: lake/manifold
stages:
  - {id: glued, type: generate, model: manifold, dimension: 3, simplices: 500, seed: 1}
  - {id: glued_facets, type: reduce, from: glued}
  - {id: glued_supports, type: support, from: glued_facets, max_size: 4}
  - {id: glued_trussness, type: peel, from: glued_supports}
  - {id: glued_shape, type: manifold, from: glued_trussness}

  - {id: random, type: generate, model: flag, vertices: 100, p: 0.2, seed: 1}
  - {id: random_facets, type: reduce, from: random}
  - {id: random_supports, type: support, from: random_facets, max_size: 4}
  - {id: random_trussness, type: peel, from: random_supports}
  - {id: random_shape, type: manifold, from: random_trussness}
