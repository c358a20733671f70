version: 2
name: format-2
output: lake
lake: {keep_for: forever}
stages:
  - {id: orders, type: ingest, path: in, save: true}
  - {id: facets, type: reduce, from: orders}
  - {id: supports, type: support, from: facets}
  - {id: trussness, type: peel, from: supports, save: changes}
  - {id: weeks, type: window, from: orders, every: 7d}
  - {id: weekly, type: reduce, from: weeks}
  - {id: summary, type: stats, from: weekly}
