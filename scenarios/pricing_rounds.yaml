# A manufacturer and a retailer play a pricing game five times. The market grows and shrinks, the manufacturer gets
# cheaper with experience, and in round 3 its plant can make only 10 units, so it raises its price to hold orders down.
#
# Try: simchain run pricing_rounds
simchain: 1
name: Pricing over five rounds
description: A repeated pricing game with a moving market, a learning curve and a breakdown.
hierarchy: [manufacturer, retailer]
rounds: 5

parameters:
  market: {series: [100, 120, 120, 80, 100]}  # one value for each round

agents:
  manufacturer:
    parameters: {capacity: 1000}
    state:  # carried from round to round
      made: {initial: 0, next: made + retailer.quantity}
    decisions: {wholesale: {min: 0, max: 200}}
    terms:
      unit_cost: 20 - 0.1 * made
    maximize: (wholesale - unit_cost) * retailer.quantity
    constraints: [retailer.quantity <= capacity]  # met by choosing a price at which the retailer wants no more
  retailer:
    decisions: {quantity: {min: 0, max: 200}}
    maximize: (market - quantity - manufacturer.wholesale) * quantity

events:
  - {from: 3, to: 3, set: {manufacturer.capacity: 10}}
