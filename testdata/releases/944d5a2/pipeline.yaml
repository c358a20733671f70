# The release ran this twice, and lines were appended to orders.csv and calls.csv in between.
# The lines in later/ come next.
version: 1
name: resumed
output: lake
stages:
  # A file that is read on from the middle, and a table saved as changes.
  - {id: orders, type: ingest, path: orders.csv, save: true}
  - {id: facets, type: reduce, from: orders}
  - {id: supports, type: support, from: facets}
  - {id: trussness, type: peel, from: supports, save: changes}

  # A sliding window, which alone reads its source.
  - {id: calls, type: ingest, path: calls.csv}
  - {id: recent, type: window, from: calls, last: 7d, save: changes}
  - {id: recent_facets, type: reduce, from: recent}

  # The saved table of another lake.
  - {id: teams, type: ingest, path: upstream/teams, save: true}
  - {id: team_facets, type: reduce, from: teams}
