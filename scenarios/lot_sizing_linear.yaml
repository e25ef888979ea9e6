# A manufacturer sets its wholesale price and its number of production runs. A retailer answers with a markup and a
# number of orders. Demand falls in a straight line as the shelf price rises.
#
# Try: simchain solve lot_sizing_linear --solver bpso
# Source: Mansyuri et al., "The Bi-Level Particle Swarm Optimization for Joint Pricing in a Supply Chain", model 6.
simchain: 1
name: Joint pricing and lot sizing, linear demand
description: Prices and lot sizes when demand is linear in the price.
hierarchy: [manufacturer, retailer]
parameters: {weeks: 52, holding: 0.001, market: 600, slope: 2}

terms:
  demand: market - slope * retailer.price  # a week
  lot_size: weeks * demand / (retailer.orders_per_lot * manufacturer.lots)

agents:
  manufacturer:
    parameters: {material: 4, transport: 0.5, making: 1, order_cost: 2000, max_price: 10}
    decisions:
      lots: {min: 1, max: 52, type: integer}  # production runs in a year
      wholesale: {min: material + transport + making, max: max_price}
    # The margin on a year of sales, less the costs of holding stock and of setting up each run.
    maximize: >-
      (wholesale - material - transport - making) * weeks * demand
      - holding * weeks * material * lot_size * (retailer.orders_per_lot - 1) / 2 - lots * order_cost
  retailer:
    parameters: {order_cost: 200, max_markup: 2}
    decisions:
      orders_per_lot: {min: 1, max: 52, type: integer}  # orders placed during one production run
      markup: {min: 1, max: max_markup}  # the shelf price as a multiple of the wholesale price
    terms:
      price: markup * manufacturer.wholesale
    maximize: >-
      (price - manufacturer.wholesale) * weeks * demand
      - holding * weeks * manufacturer.wholesale * lot_size / 2 - orders_per_lot * manufacturer.lots * order_cost

variants:
  reversed: {hierarchy: [retailer, manufacturer]}  # the retailer moves first
  steeper_demand: {slope: 8}
  free_markup: {retailer.max_markup: 5}
