# Two manufacturers name their wholesale prices at the same time, and one retailer decides how much of each brand to
# sell. With two leaders there is no single best outcome to prove, so each leader is checked for regret like a follower.
#
# Try: simchain solve two_brands
simchain: 1
name: Two manufacturers share a retailer
description: Two leaders compete on price for one retailer.
hierarchy: [manufacturer, retailer]
parameters: {market: 100, substitution: 0.5}  # substitution: 0 for unrelated goods, 1 for identical ones

agents:
  manufacturer:
    members:
      - {name: alpha, unit_cost: 10}
      - {name: beta, unit_cost: 25}
    decisions: {wholesale: {min: 0, max: 100}}
    terms:
      # "self" is this manufacturer, and "peers" is the other.
      price: market - retailer.quantity[self] - substitution * sum(retailer.quantity[p] for p in peers)
    maximize: (wholesale - unit_cost) * retailer.quantity[self]
  retailer:
    decisions: {quantity: {min: 0, max: 100, per: manufacturer}}
    maximize: sum((m.price - m.wholesale) * quantity[m] for m in manufacturer)
