# The vendor holds part of a safety stock of 80, and two distributors rent space together for the rest.
# They have one decision between them, and it stands only if neither would prefer another.
#
# Try: simchain solve shared_warehouse
simchain: 1
name: Two distributors rent one warehouse
description: Cooperative followers agree on one shared decision.
hierarchy: [vendor, distributor]

agents:
  vendor:
    decisions: {reserve: {min: 0, max: 50}}
    minimize: 3 * reserve + sum(d.fee * d.space for d in distributor)
  distributor:
    members:
      - {name: north, rent: 2, fee: 1}
      - {name: south, rent: 5, fee: 4}
    decisions: {space: {min: 0, max: 60, shared: true}}  # one value for both members
    minimize: rent * space
    constraints: [vendor.reserve + space >= 80]
