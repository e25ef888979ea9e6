# Nobody optimises here. Each of three firms orders whatever brings its stock position (on hand, less backlog, plus
# on order) back up to a fixed level, and goods take one or two rounds to arrive.
#
# Try: simchain run base_stock_chain --set retailer.base_stock=12
simchain: 1
name: A serial chain under base-stock rules
description: Three firms follow base-stock rules with lead times and backorders.
hierarchy: [retailer, distributor, manufacturer]  # orders travel upstream, so the retailer goes first
rounds: 10

parameters:
  demand: {series: [4, 6, 9, 2, 12, 5, 0, 8, 7, 3]}

agents:
  retailer:
    parameters: {base_stock: 8}
    inventory: {supplier: distributor, lead_time: 1, initial: base_stock, demand: demand}
    decisions:
      # A rule makes the decision. "requested" is what this round's customers ask for.
      order: {rule: "max(0, base_stock - inventory.position + inventory.requested)"}
    minimize: 3 * inventory.left + 10 * inventory.short  # holding and shortage costs at the end of the round
  distributor:
    parameters: {base_stock: 12}
    inventory: {supplier: manufacturer, lead_time: 2, initial: base_stock}
    decisions:
      order: {rule: "max(0, base_stock - inventory.position + inventory.requested)"}
    minimize: 2 * (inventory.left + inventory.in_transit)
  manufacturer:
    parameters: {base_stock: 7}
    inventory: {lead_time: 1, initial: base_stock}  # no supplier: an outside source without limit
    decisions:
      order: {rule: "max(0, base_stock - inventory.position + inventory.requested)"}
    minimize: inventory.left + inventory.in_transit
