version: 1
name: papers
stages:
  - {id: papers, type: ingest, path: papers.txt}
  - {id: facets, type: reduce, from: papers}
  - {id: supports, type: support, from: facets}
  - {id: trussness, type: peel, from: supports}
  - {id: levels, type: levels, from: trussness}
