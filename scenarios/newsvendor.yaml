# The retailer must order before it knows demand. With a wholesale price alone it orders 30, where a single owner would
# order 60, and the chain earns 135 of a possible 180. Each variant adds one classic contract that closes the gap and
# leaves both firms better off.
#
# Try: simchain compare newsvendor
# Source: G. Cachon, "Supply Chain Coordination with Contracts", 2003.
simchain: 1
name: Selling to a newsvendor
description: Ordering under uncertain demand, with a variant for each classic contract.
hierarchy: [manufacturer, retailer]

parameters:
  demand: {distribution: uniform, low: 0, high: 100}  # drawn after the decisions: agents optimise the expectation

agents:
  manufacturer:
    parameters: {unit_cost: 4}
    decisions: {wholesale: {min: 0, max: 10}}
    maximize: -unit_cost * retailer.quantity
  retailer:
    parameters: {price: 10}
    decisions: {quantity: {min: 0, max: 200}}
    terms:
      sales: min(quantity, demand)
      revenue: price * sales
    maximize: revenue

contracts:
  supply:
    type: wholesale
    payer: retailer
    payee: manufacturer
    price: manufacturer.wholesale
    quantity: retailer.quantity
  # These two pay nothing until their price or share is set.
  returns: {type: buyback, payer: manufacturer, payee: retailer, price: 0, leftover: retailer.quantity - retailer.sales}
  sharing: {type: revenue_sharing, payer: retailer, payee: manufacturer, share: 0, revenue: retailer.revenue}
  # The rest are switched on by the variants.
  franchise:
    type: two_part_tariff
    enabled: false
    payer: retailer
    payee: manufacturer
    fee: 112.5
    price: manufacturer.wholesale
    quantity: retailer.quantity
  discount:
    type: quantity_discount
    enabled: false
    payer: retailer
    payee: manufacturer
    kind: all_units
    breaks: [[0, manufacturer.wholesale], [60, 5.875]]
    quantity: retailer.quantity
  bonus:
    type: sales_rebate
    enabled: false
    payer: manufacturer
    payee: retailer
    rebate: 7.5
    threshold: 40
    sales: retailer.sales
  refund:
    type: quantity_flexibility
    enabled: false
    payer: manufacturer
    payee: retailer
    price: manufacturer.wholesale
    flexibility: 0.5
    quantity: retailer.quantity
    leftover: retailer.quantity - retailer.sales

# Setting a decision, such as manufacturer.wholesale, pins it: the price is then part of the deal.
variants:
  buyback: {manufacturer.wholesale: 7.75, returns.price: 6.25}
  revenue_sharing: {manufacturer.wholesale: 1.5, sharing.share: 0.625}
  two_part_tariff: {manufacturer.wholesale: 4, supply.enabled: false, franchise.enabled: true}
  quantity_discount: {manufacturer.wholesale: 7, supply.enabled: false, discount.enabled: true}
  sales_rebate: {manufacturer.wholesale: 7, bonus.enabled: true}
  quantity_flexibility: {manufacturer.wholesale: 7.2727, refund.enabled: true}
