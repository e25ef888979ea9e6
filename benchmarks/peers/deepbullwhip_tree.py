"""deepbullwhip on the same tree, under its own order-up-to rule and without rationing. Prints the seconds."""

import json
import sys
import time

import numpy as np
from deepbullwhip.chain.config import EchelonConfig
from deepbullwhip.chain.graph import EdgeConfig, SupplyChainGraph
from deepbullwhip.chain.network_sim import NetworkSupplyChain

nodes, demand = json.load(sys.stdin)
start = time.perf_counter()
graph = SupplyChainGraph(
    nodes={str(i): EchelonConfig(str(i), 1, 1, 10, initial_inventory=n["base_stock"]) for i, n in enumerate(nodes)},
    edges={(str(node["parent"]), str(index)): EdgeConfig(lead_time=1) for index, node in enumerate(nodes) if index},
)
series = np.array(demand, dtype=float)
inputs = [series, np.full_like(series, series.mean()), np.full_like(series, series.std())]
leaves = [str(index) for index, node in enumerate(nodes) if node["leaf"]]
NetworkSupplyChain(graph).simulate(*(dict.fromkeys(leaves, values) for values in inputs))
print(json.dumps({"seconds": time.perf_counter() - start}))
