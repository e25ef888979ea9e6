# A manufacturer names one wholesale price. Three retailers then choose, all at once, how much to put on the same
# market, where every extra unit lowers the price for all of them (Cournot competition).
#
# Try: simchain solve competing_retailers --centralized
simchain: 1
name: A manufacturer and three competing retailers
description: One wholesale price, then Nash competition in quantities.
hierarchy: [manufacturer, retailer]
parameters: {market: 100}

terms:
  price: market - sum(r.quantity for r in retailer)  # the price at which everything sells

agents:
  manufacturer:
    parameters: {unit_cost: 20}
    decisions: {wholesale: {min: 0, max: 100}}
    maximize: -unit_cost * sum(r.quantity for r in retailer)  # its income comes from the contract below
  retailer:
    members:
      - {name: r1, handling: 0}
      - {name: r2, handling: 2}
      - {name: r3, handling: 4}
    decisions: {quantity: {min: 0, max: 100}}
    maximize: (price - handling) * quantity

contracts:
  # One payment from each retailer.
  supply:
    type: wholesale
    payer: retailer
    payee: manufacturer
    price: manufacturer.wholesale
    quantity: retailer.quantity
