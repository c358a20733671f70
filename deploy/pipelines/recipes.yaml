# Which ingredients belong together? Run it with: joist run deploy/pipelines/recipes.yaml --show
version: 2
name: recipes
output: lake/recipes
stages:
  # One recipe a line.
  - {id: recipes, type: ingest, path: data/recipes.txt}
  # Drop each recipe that another one contains.
  - {id: facets, type: reduce, from: recipes}
  # For each pair and triple, count the ingredients that go with all of its parts.
  - {id: supports, type: support, from: facets, max_size: 3}
  # Peel away the weakest until only cores are left, and keep the best of each size.
  - {id: tightest, type: peel, from: supports, keep: nontrivial, top: 6}
  - {id: summary, type: stats, from: facets}
