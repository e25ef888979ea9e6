# Five firms in a row each add a margin to one product, and the final price decides how much sells. Each takes half of
# the room that is left, so the chain sells a sixteenth of what a single owner would.
#
# Try: simchain solve five_tier_margins --centralized
simchain: 1
name: Five margins on one product
description: All five roles optimise in one chain, and margin piles on margin.
hierarchy: [vendor, manufacturer, distributor, buyer, retailer]  # each anticipates all who come after it
parameters: {market: 340, cost: 20}

terms:
  sold: market - cost - vendor.margin - manufacturer.margin - distributor.margin - buyer.margin - retailer.margin

agents:
  vendor: {decisions: {margin: {min: 0, max: 400}}, maximize: margin * sold}
  manufacturer: {decisions: {margin: {min: 0, max: 400}}, maximize: margin * sold}
  distributor: {decisions: {margin: {min: 0, max: 400}}, maximize: margin * sold}
  buyer: {decisions: {margin: {min: 0, max: 400}}, maximize: margin * sold}
  retailer: {decisions: {margin: {min: 0, max: 400}}, maximize: margin * sold}
