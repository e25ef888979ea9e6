# A manufacturer prices tea and coffee for a retailer whose shelf cannot take all that it would like to sell.
# Add a row to the set, with a unit cost, and every decision, term and constraint that is "per: product" follows.
#
# Try: simchain solve two_products --set retailer.shelf=40
simchain: 1
name: Two products, one shelf
description: Decisions, terms and constraints for each row of a product table.
hierarchy: [manufacturer, retailer]

sets:
  product:
    - {name: tea, market: 100, size: 1}
    - {name: coffee, market: 60, size: 2}

agents:
  manufacturer:
    parameters:
      unit_cost: {per: product, values: {tea: 20, coffee: 20}}
    decisions:
      wholesale: {per: product, min: 0, max: product.market}  # inside "per: product", product is the row at hand
    maximize: sum((wholesale[p] - unit_cost[p]) * retailer.quantity[p] for p in product)
  retailer:
    parameters: {shelf: 25}
    decisions:
      quantity: {per: product, min: 0, max: 100}
    terms:
      price: {per: product, formula: "product.market - quantity[product]"}
    maximize: sum((price[p] - manufacturer.wholesale[p]) * quantity[p] for p in product)
    constraints:
      fits: sum(p.size * quantity[p] for p in product) <= shelf  # one constraint over all products
      no_dumping: {per: product, formula: "price[product] >= 10"}  # one for each product
