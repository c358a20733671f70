# Which trios that have met only in pairs will meet as a whole in the next hour?
#   joist run deploy/pipelines/closure.yaml
#   joist show deploy/pipelines/lake/closure closure_models
#   joist show deploy/pipelines/lake/closure closure
version: 2
name: closure
output: lake/closure
stages:
  - {id: meetings, type: ingest, path: data/school.csv} # two made-up school days
  - {id: hours, type: window, from: meetings, every: 1h}
  - {id: closure, type: closure, from: hours, features: true}
