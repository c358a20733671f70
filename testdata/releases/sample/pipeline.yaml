# Writes every table of every type of stage, with the columns that options and partitions add.
# A record names these tables, so add stages, and neither rename nor remove one.
version: 1
name: sample
output: lake
stages:
  - {id: ingest, type: ingest, path: groups.csv, on_error: skip, save: true}
  - {id: planted, type: generate, model: planted, groups: 2, group_size: 5}
  - {id: powerlaw, type: generate, model: powerlaw, interactions: 180, vertices: 40, max_size: 4, save: false}
  - {id: filter, type: filter, from: ingest, min_size: 2}
  - {id: sliding, type: window, from: ingest, last: 3, save: changes}
  - {id: reduce, type: reduce, from: ingest, save: true}
  - {id: stats, type: stats, from: reduce}
  - {id: support, type: support, from: reduce, save: true}
  - {id: peel, type: peel, from: support, save: true}
  - {id: levels, type: levels, from: peel}
  - {id: manifold, type: manifold, from: peel}
  - {id: persistence, type: persistence, from: [reduce, peel]}
  - {id: holes, type: holes, from: [reduce, peel]}
  - {id: graph, type: graph, from: ingest, save: true}
  - {id: weighted_support, type: support, from: graph, measure: triangle, weighting: min, save: true}
  - {id: weighted_peel, type: peel, from: weighted_support, save: true}
  - {id: communities, type: communities, from: weighted_peel, connect: strong, save: true}
  - {id: count, type: count, from: reduce, save: true}
  - {id: sample, type: sample, from: reduce, samples: 100}
  - {id: shuffle, type: shuffle, from: reduce, replicas: 2, save: true}
  - {id: null_count, type: count, from: shuffle, save: true}
  - {id: profile, type: profile, from: [count, null_count], save: true}
  - {id: other_profile, type: profile, from: [count, null_count], epsilon: 0.5, save: true}
  - {id: compare, type: compare, from: [profile, other_profile]}
  - {id: mine, type: mine, from: reduce, min_support: 2, max_size: 3, images: true, save: true}
  - {id: mixing, type: mixing, from: [reduce, mine], attributes: teams.csv, samples: 10}
  - {id: tumbling, type: window, from: powerlaw, every: 30, save: true}
  - {id: window_reduce, type: reduce, from: tumbling}
  - {id: window_mine, type: mine, from: window_reduce, min_support: 2, max_size: 3, save: true}
  - {id: recurrence, type: recurrence, from: window_mine}
  - {id: closure, type: closure, from: tumbling, features: true}
  - {id: vertices, type: vertices, from: peel}
  - {id: roles, type: roles, from: reduce}
  - {id: overlap, type: overlap, from: ingest}
  - {id: hop_support, type: support, from: graph, measure: hop}
  - {id: hop_peel, type: peel, from: hop_support, ball_bound: true}
  - {id: teams, type: ingest, path: teams.csv, group: team, members: name}
  - {id: agreement, type: agreement, from: [communities, teams]}
  - {id: merge, type: merge, from: [ingest, teams], save: true}
  - {id: describe, type: describe, from: reduce}
  - {id: examples, type: examples, from: [reduce, mine]}
