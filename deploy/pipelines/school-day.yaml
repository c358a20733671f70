# Which shapes come back hour after hour, and in which hours do the classes mix?
#   joist run deploy/pipelines/school-day.yaml
#   joist show deploy/pipelines/lake/school-day recurring
#   joist show deploy/pipelines/lake/school-day mixed
version: 2
name: school-day
output: lake/school-day
stages:
  - {id: meetings, type: ingest, path: data/school.csv} # two made-up school days
  - {id: hours, type: window, from: meetings, every: 1h}
  - {id: facets, type: reduce, from: hours}
  - {id: frequent, type: mine, from: facets, min_support: 10, max_size: 3}
  - {id: recurring, type: recurrence, from: frequent}
  - {id: mixed, type: mixing, from: [facets, frequent], attributes: data/pupils.csv, column: class}
