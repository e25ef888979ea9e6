# Over a year, the cost of a product, its wholesale price and its shelf price each fall by a fixed share every week.
# A buyer and a vendor choose those rates, and how often to order and deliver. Who moves first makes no difference.
#
# Try: simchain compare declining_prices
# Source: Gao, Zhang, Lu and Wee, "Particle Swarm Optimization for Bi-level Pricing Problems in Supply Chains",
# models 3 and 4.
simchain: 1
name: Hi-tech goods whose prices fall every week
description: A buyer and a vendor plan lots and price cuts for goods that lose value every week.
hierarchy: [buyer, vendor]
parameters: {weeks: 52, demand: 400, holding: 0.004}

terms:  # formulas that both agents use
  deliveries: buyer.deliveries_per_lot * vendor.lots
  delivery_size: demand * weeks / deliveries

agents:
  buyer:
    parameters: {first_price: 6, order_cost: 30}
    decisions:
      deliveries_per_lot: {min: 1, max: 52, type: integer}
      market_decline: {min: 0.0001, max: 0.5}  # the weekly fall in the shelf price
    terms:
      revenue: first_price * demand * ((1 - market_decline)^weeks - 1) / log(1 - market_decline)
    maximize: revenue - vendor.revenue * (1 + holding * weeks / (2 * deliveries)) - deliveries * order_cost
  vendor:
    parameters: {first_price: 5, first_cost: 4, order_cost: 1000}
    decisions:
      lots: {min: 1, max: 52, type: integer}  # how often the vendor buys in a year
      price_decline: {min: 0.0001, max: 0.5}  # the weekly fall in the wholesale price
      cost_decline: {min: 0.0001, max: 0.5}  # the weekly fall in the vendor's own cost
    terms:
      revenue: >-
        first_price * delivery_size * (1 - (1 - price_decline)^weeks)
        / (1 - (1 - price_decline)^(weeks / deliveries))
      delivery_costs: >-
        first_cost * delivery_size * (1 - (1 - cost_decline)^weeks)
        / (1 - (1 - cost_decline)^(weeks / lots))
    maximize: >-
      revenue - buyer.deliveries_per_lot * delivery_costs
      - holding * weeks * (buyer.deliveries_per_lot - 1) * delivery_costs / (2 * lots) - lots * order_cost

variants:
  reversed: {hierarchy: [vendor, buyer]}  # the vendor moves first
