# Which shapes of four vertices are more common in a data set than chance would make them?
#
#   joist run simplets.yaml && joist show lake/simplets profile
#
# For data of your own, make the first stage {id: groups, type: ingest, path: FILE}.
version: 2
name: simplets
output: lake/simplets
stages:
  - {id: groups, type: generate, model: manifold, dimension: 2, simplices: 400}
  - {id: facets, type: reduce, from: groups}
  - {id: counts, type: count, from: facets, size: 4, save: true}

  # The null model: five shuffles, each counted by itself.
  - {id: shuffled, type: shuffle, from: facets, replicas: 5}
  - {id: null_counts, type: count, from: shuffled, size: 4}
  - {id: profile, type: profile, from: [counts, null_counts]}

  # Larger shapes are sampled.
  - {id: estimates, type: sample, from: facets, size: 6, samples: 20000}
