# Which shapes occur all over the school, and who can play which role in them?
#   joist run deploy/pipelines/frequent.yaml
#   joist show deploy/pipelines/lake/frequent frequent
#   joist show deploy/pipelines/lake/frequent frequent_images
version: 2
name: frequent
output: lake/frequent
stages:
  - {id: meetings, type: ingest, path: data/school.csv} # two made-up school days
  - {id: facets, type: reduce, from: meetings}
  - {id: frequent, type: mine, from: facets, min_support: 50%, min_dimension: 2, images: true}
