# Before a peak season, a sales company, two logistics centres and four factories each decide how much to contribute.
# Centres and factories also watch their peers: each counts it as a loss when a peer contributes more than it does.
#
# Try: simchain solve production_inventory --solver kth-best --trace
# Source: J. Han, "Multilevel Decision Making for Supply Chain Management", PhD thesis, UTS, 2016, model 5.19.
simchain: 1
name: Peak-season stock and overtime in a conglomerate
description: Seven units of one group share out peak-season stock and overtime, each watching its peers.
hierarchy: [sales, centre, factory]

agents:
  sales:
    role: retailer  # needed where the name of an entry is not itself a role
    parameters: {holding: 5, own_share: 0.2, marketing: 2, surplus_cost: 2, demand: 9, min_stock: 3.5, capacity: 2.5}
    decisions:
      stock: {min: 0, max: capacity}
    terms:
      supply: stock + sum(c.supply for c in centre)
    # The sales company is paid a marketing fee on all that the centres supply.
    minimize: >-
      holding * own_share * stock + marketing * demand + surplus_cost * (supply - demand)
      - sum(c.marketing_fee * c.supply for c in centre)
    constraints:
      meets_demand: supply >= demand
      safety: stock + sum(c.stock for c in centre) >= min_stock

  centre:
    role: distributor
    parameters: {holding: 4, own_share: 0.5, sales_share: 0.2, opportunity: 4}
    members:
      - {name: c1, marketing_fee: 1, ceiling: 8, capacity: 1}
      - {name: c2, marketing_fee: 3, ceiling: 6, capacity: 0.5}
    decisions:
      stock: {min: 0, max: capacity}
    terms:
      supply: stock + sum(f.overtime for f in factory)
    # "peers" are the other centres. They all move at once, so their choices form a Nash equilibrium.
    minimize: >-
      holding * own_share * stock + opportunity * sum(p.stock - stock for p in peers)
      + sales.holding * sales_share * sales.stock + marketing_fee * supply
    constraints:
      below_ceiling: sales.stock + sum(p.stock for p in peers) + supply <= ceiling

  factory:
    role: manufacturer
    parameters: {sales_share: 0.1, centre_share: 0.25}
    members:
      - {name: f11, centre: c1, unit_cost: 1, opportunity: 2, quota: 7, capacity: 3}
      - {name: f12, centre: c1, unit_cost: 3, opportunity: 2, quota: 7, capacity: 3}
      - {name: f21, centre: c2, unit_cost: 2, opportunity: 3, quota: 4, capacity: 1}
      - {name: f22, centre: c2, unit_cost: 4, opportunity: 3, quota: 4, capacity: 2}
    decisions:
      overtime: {min: 0, max: capacity}
    # A factory's peers are the other factories of its own centre.
    minimize: >-
      unit_cost * overtime + opportunity * sum(p.overtime - overtime for p in peers)
      + sales.holding * sales_share * sales.stock + centre.holding * centre_share * centre.stock
    constraints:
      meets_quota: sales.stock + centre.supply >= quota
