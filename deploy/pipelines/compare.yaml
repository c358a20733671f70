# Which data sets are alike? Two are teams that grow one newcomer at a time, and two are circles of
# friends who meet in pairs. Their profiles sort them into those kinds, whatever their sizes.
#
#   joist run compare.yaml && joist show lake/compare similarity
version: 2
name: compare
output: lake/compare
stages:
  - {id: teams_a_input, type: generate, model: manifold, dimension: 2, simplices: 300}
  - {id: teams_a_facets, type: reduce, from: teams_a_input}
  - {id: teams_a_counts, type: count, from: teams_a_facets}
  - {id: teams_a_shuffled, type: shuffle, from: teams_a_facets, replicas: 3}
  - {id: teams_a_null, type: count, from: teams_a_shuffled}
  - {id: teams_a, type: profile, from: [teams_a_counts, teams_a_null], save: true}

  - {id: teams_b_input, type: generate, model: manifold, dimension: 2, simplices: 600, seed: 2}
  - {id: teams_b_facets, type: reduce, from: teams_b_input}
  - {id: teams_b_counts, type: count, from: teams_b_facets}
  - {id: teams_b_shuffled, type: shuffle, from: teams_b_facets, replicas: 3}
  - {id: teams_b_null, type: count, from: teams_b_shuffled}
  - {id: teams_b, type: profile, from: [teams_b_counts, teams_b_null], save: true}

  - {id: circles_a_input, type: generate, model: planted, groups: 10, group_size: 10}
  - {id: circles_a_facets, type: reduce, from: circles_a_input}
  - {id: circles_a_counts, type: count, from: circles_a_facets}
  - {id: circles_a_shuffled, type: shuffle, from: circles_a_facets, replicas: 3}
  - {id: circles_a_null, type: count, from: circles_a_shuffled}
  - {id: circles_a, type: profile, from: [circles_a_counts, circles_a_null], save: true}

  - {id: circles_b_input, type: generate, model: planted, groups: 20, group_size: 12, seed: 2}
  - {id: circles_b_facets, type: reduce, from: circles_b_input}
  - {id: circles_b_counts, type: count, from: circles_b_facets}
  - {id: circles_b_shuffled, type: shuffle, from: circles_b_facets, replicas: 3}
  - {id: circles_b_null, type: count, from: circles_b_shuffled}
  - {id: circles_b, type: profile, from: [circles_b_counts, circles_b_null], save: true}

  - {id: similarity, type: compare, from: [teams_a, teams_b, circles_a, circles_b]}
