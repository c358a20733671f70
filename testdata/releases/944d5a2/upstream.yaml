version: 1
name: upstream
output: upstream
stages:
  - {id: teams, type: ingest, path: teams.csv}
