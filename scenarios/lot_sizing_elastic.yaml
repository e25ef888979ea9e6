# A manufacturer sets its wholesale price and its number of production runs. A retailer answers with a markup and a
# number of orders. The game is nonlinear and has whole-number decisions on both levels.
#
# Try: simchain solve lot_sizing_elastic --solver ibpso
# Source: models 8 and 9 of the paper on improved bilevel PSO in Int. J. Mach. Learn. & Cyber. 5 (2014), 281-292.
simchain: 1
name: Joint pricing and lot sizing, constant elasticity
description: Prices and lot sizes when demand has a constant elasticity.
hierarchy: [manufacturer, retailer]
parameters: {weeks: 52, holding: 0.001, scale: 1000000, elasticity: 3}

terms:
  demand: scale * retailer.price^(-elasticity)  # a week; a price 1% higher sells about 3% less
  lot_size: weeks * demand / (retailer.orders_per_lot * manufacturer.lots)

agents:
  manufacturer:
    parameters: {material: 4, transport: 0.5, making: 1, order_cost: 400, max_price: 10}
    decisions:
      lots: {min: 1, max: 52, type: integer}  # production runs in a year
      wholesale: {min: material + transport + making, max: max_price}
    # The margin on a year of sales, less the costs of holding stock and of setting up each run.
    maximize: >-
      (wholesale - material - transport - making) * weeks * demand
      - holding * weeks * material * lot_size * (retailer.orders_per_lot - 1) / 2 - lots * order_cost
  retailer:
    parameters: {order_cost: 200, max_markup: 5}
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
  less_elastic: {elasticity: 2}
  price_cap: {manufacturer.max_price: 7}
