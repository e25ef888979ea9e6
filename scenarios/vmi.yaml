# A vendor, two distributors and four buyers must together hold enough stock for the buyers' demand, and each would
# rather that the others held it. The vendor moves first, knowing how the rest will answer.
#
# Try: simchain solve vmi --set b22.penalty=3
# Source: J. Han, "Multilevel Decision Making for Supply Chain Management", PhD thesis, UTS, 2016, model 6.1.
simchain: 1
name: Decentralised vendor-managed inventory
description: Three tiers settle who holds the stock, under a subsidy and a penalty.
hierarchy: [vendor, distributor, buyer]  # who moves first, second and third

parameters:
  transport: 1  # per unit moved; a parameter up here is known to every agent

agents:
  vendor:
    parameters: {holding: 3, capacity: 25, cover: 0.5, upstream_cover: 0.35}
    decisions:
      reserve: {min: 0, per: buyer}  # one decision for each buyer, read as reserve[b]
    terms:  # named formulas, which also appear in the results
      demand: sum(b.demand for b in buyer)
      reserved: sum(reserve[b] for b in buyer)
    # Stock at the vendor costs money, and so does each unit of demand that nobody has covered.
    minimize: (transport + holding) * reserved + sum(b.risk * (b.demand - b.supply) for b in buyer)
    # These read what later agents will choose. The vendor must act so that their replies meet them.
    constraints:
      covers_demand: sum(b.supply for b in buyer) >= cover * demand
      holds_upstream: sum(b.upstream for b in buyer) >= upstream_cover * demand
      fits: reserved <= capacity

  distributor:
    members:  # a group: each row is one agent, and its columns are parameters
      - {name: d1, holding: 2, capacity: 50, subsidy: 1, max_cover: 0.9}
      - {name: d2, holding: 2, capacity: 50, subsidy: 0, max_cover: 0.8}
    decisions:
      hub: {min: 0, per: buyer}  # for a distributor, "buyer" means its own buyers
    terms:
      stored: sum(hub[b] for b in buyer)
      haulage: transport * sum(hub[b] + b.stock for b in buyer)
    minimize: holding * stored + haulage
    constraints:
      no_oversupply: sum(b.supply for b in buyer) <= max_cover * sum(b.demand for b in buyer)
      fits: stored <= capacity

  buyer:
    members:  # the distributor column links each buyer to its distributor
      - {name: b11, distributor: d1, demand: 50, cover: 0.8, capacity: 10, holding: 3, risk: 2, penalty: 0.5}
      - {name: b12, distributor: d1, demand: 50, cover: 0.8, capacity: 20, holding: 3, risk: 2, penalty: 0.5}
      - {name: b21, distributor: d2, demand: 50, cover: 0.7, capacity: 10, holding: 3, risk: 2, penalty: 0.5}
      - {name: b22, distributor: d2, demand: 50, cover: 0.7, capacity: 15, holding: 3, risk: 2, penalty: 0.5}
    decisions:
      stock: {min: 0, max: capacity}
    terms:
      upstream: vendor.reserve[self] + distributor.hub[self]
      supply: upstream + stock
    minimize: holding * stock
    constraints:
      covered: supply >= cover * demand

# A contract moves money from payer to payee, once for each linked pair.
contracts:
  haulage_subsidy:
    type: cost_sharing
    payer: vendor
    payee: distributor
    share: distributor.subsidy
    cost: distributor.haulage
  # A buyer pays for leaving more of its stock upstream than it holds itself.
  low_stock_penalty:
    type: penalty
    payer: buyer
    payee: distributor
    rate: buyer.penalty
    shortfall: buyer.upstream - buyer.stock

variants:  # named what-ifs, for --variant and for simchain compare
  higher_penalty: {b22.penalty: 3.5}
  no_penalty: {low_stock_penalty.enabled: false}
  subsidy_for_both: {d2.subsidy: 1}
  smaller_hub: {d1.capacity: 30}
