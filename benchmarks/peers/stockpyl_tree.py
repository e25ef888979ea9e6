"""stockpyl on a tree under base-stock rules. Reads the tree, and prints the seconds and the total cost."""

import json
import sys
import time

from stockpyl.demand_source import DemandSource
from stockpyl.sim import simulation
from stockpyl.supply_chain_network import network_from_edges

nodes, demand = json.load(sys.stdin)
start = time.perf_counter()
network = network_from_edges(
    [(node["parent"], index) for index, node in enumerate(nodes) if index],
    node_order_in_lists=list(range(len(nodes))),
    local_holding_cost=1,
    stockout_cost=[10 * node["leaf"] for node in nodes],
    shipment_lead_time=1,
    policy_type="BS",
    base_stock_level=[node["base_stock"] for node in nodes],
    demand_source=[DemandSource(type="D", demand_list=demand) if node["leaf"] else DemandSource() for node in nodes],
)
cost = simulation(network, len(demand), progress_bar=False, consistency_checks="N")
print(json.dumps({"seconds": time.perf_counter() - start, "cost": cost}))
