# Sets of customers who buy the same products, from a table with a row for each purchase. Among a
# segment's members, customers are group:NAME and products keep their own names.
#   INPUT=/path/to/orders.csv joist run customers-and-products.yaml
#   joist show lake/shop segments
version: 2
name: shop
output: lake/shop
stages:
  - {id: baskets, type: ingest, path: "${INPUT:-data/purchases.csv}", group: customer, members: product}
  - {id: edges, type: graph, from: baskets, kind: bipartite}
  - {id: supports, type: support, from: edges, measure: rectangle}
  - {id: trussness, type: peel, from: supports, save: true}
  - {id: segments, type: communities, from: trussness, connect: strong, summits: true}
