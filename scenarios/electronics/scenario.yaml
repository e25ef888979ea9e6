# A maker of power tools, its two parts vendors, three distributors, three corporate buyers and six retailers, month by
# month. The manufacturer sets its wholesale price knowing how every retailer will answer with a shelf price and an
# order. The others restock by rule. In months 20 to 24 the plant loses most of its capacity: stock drains, the
# wholesale price climbs to ration what is left, and shelf prices follow.
#
# Try: simchain run electronics --out results
#      simchain compare electronics
#
# market.csv is Eurostat's turnover index for electrical equipment in the euro area, 2011 to 2015 (public domain), as
# statsmodels ships it under the name elec_equip. The firms and all other figures are made up.
simchain: 1
name: Electronics through a plant outage
description: Fifteen firms in five roles set prices and orders for 52 months, with real demand and a plant outage.
hierarchy: [manufacturer, [retailer, buyer], distributor, vendor]
rounds: 52

parameters:
  season: {series: market.csv, column: index, repeat: true}  # about 100
  holding: 1  # the cost of keeping one unit for a month

agents:
  manufacturer:
    parameters:
      capacity: 620  # units that the plant can start in a month
      assembly: 20  # the cost of making one, besides its parts
      overhead: 9000  # a month, whatever it makes
      cover: 3.3  # the months of sales that it wants in stock and in the making
      caution: 0.06  # how much each unit missing from that raises the worth of the rest
      source: {per: vendor, values: {coastal: 0.6, overseas: 0.4}}
      transit: {per: vendor, values: {coastal: 1, overseas: 2}}
    inventory:
      supplier: vendor
      lead_time: {per: vendor, formula: "transit[vendor]"}
      initial: 1400
    state:
      forecast: {initial: 450, next: 0.95 * forecast + 0.05 * inventory.requested}
    decisions:
      wholesale: {min: 90, max: 130}  # the range agreed with the distributors
      order: {per: vendor, rule: "source[vendor] * output"}
    terms:
      target: cover * forecast
      output: min(capacity, max(0, forecast + 0.5 * (target - inventory.position)))
      closing: inventory.position + output - inventory.requested
      unit_cost: assembly + sum(source[v] * v.price for v in vendor)
    # Sales and parts are paid through the contracts below. As in any accounts, a change in stock counts at cost.
    maximize: unit_cost * (closing - inventory.position) - assembly * output - holding * inventory.on_hand - overhead
    # Agents look one month ahead only, so this stands for the later ones: the scarcer stock is, the more it is worth.
    future_value: -caution / 2 * (closing - target)^2

  retailer:
    members: retailers.csv
    parameters:
      luck: {distribution: normal, mean: 1, sd: 0.06, observed: true}  # each shop's own, seen before it decides
      cover: 1.4
    inventory: {supplier: distributor, lead_time: 1, initial: 0.3 * market, demand: sales, shortage: lost}
    state:
      usual_cost: {initial: 108, next: 0.8 * usual_cost + 0.2 * cost}
    decisions:
      price: {}
      order: {min: 0}
    terms:
      sales: luck * season / 100 * (market - sensitivity * price)
      cost: manufacturer.wholesale + distributor.margin
      revenue: price * sales
      target: cover * 0.22 * market
      closing: inventory.position + order - sales
    # Stock counts at what it usually costs, so a shop buys ahead when the price dips and holds back when it jumps.
    maximize: revenue + usual_cost * (order - sales) - holding * inventory.on_hand
    future_value: -150 / market * (closing - target)^2
    constraints:
      sells: sales >= 0
      in_stock: sales <= inventory.on_hand + inventory.received

  buyer:
    members:
      - {name: railway, distributor: north, need: 25}
      - {name: shipyard, distributor: west, need: 18}
      - {name: utility, distributor: south, need: 22}
    parameters:
      worth: 170  # of a tool that is there when a crew needs it
      used: {distribution: poisson, mean: need}  # not known until the month is over
    inventory: {supplier: distributor, lead_time: 1, initial: 2.4 * need, demand: used, shortage: lost}
    decisions:
      order: {rule: "max(0, 2.4 * need - inventory.position)"}
    maximize: worth * inventory.shipped - holding * inventory.left

  distributor:
    members:
      - {name: north, margin: 8, base_stock: 240}
      - {name: west, margin: 9, base_stock: 185}
      - {name: south, margin: 8, base_stock: 210}
    inventory: {supplier: manufacturer, lead_time: 1, initial: base_stock}
    decisions:
      order: {rule: inventory.requested + base_stock - inventory.position}  # replace what was sold
    maximize: -holding * inventory.left

  vendor:
    members:
      - {name: coastal, price: 42, cost: 33, base_stock: 420}
      - {name: overseas, price: 37, cost: 27, base_stock: 280}
    inventory: {lead_time: 1, initial: base_stock}
    decisions:
      order: {rule: "max(0, base_stock - inventory.position + inventory.requested)"}
    maximize: -cost * order - 0.4 * holding * inventory.left

contracts:  # goods are paid for when they are ordered
  parts:
    type: wholesale
    payer: manufacturer
    payee: vendor
    price: vendor.price
    quantity: manufacturer.order[vendor]
  supply:
    type: wholesale
    payer: distributor
    payee: manufacturer
    price: manufacturer.wholesale
    quantity: distributor.order
  resale:
    type: wholesale
    payer: retailer
    payee: distributor
    price: retailer.cost
    quantity: retailer.order
  fleet:
    type: wholesale
    payer: buyer
    payee: distributor
    price: manufacturer.wholesale + distributor.margin
    quantity: buyer.order
  royalty:
    type: revenue_sharing
    payer: retailer
    payee: manufacturer
    share: 0.03
    revenue: retailer.revenue

events:
  - {from: 20, to: 24, set: {manufacturer.capacity: 60, manufacturer.overhead: 18000}}  # repairs cost money too

variants:
  deeper_sharing: {royalty.share: 0.1}
  more_stock: {manufacturer.cover: 4.5}
  fixed_price: {manufacturer.wholesale: 100}
