"""Print the periods a second of stockpyl's single-stage simulator. Runs in stockpyl's Python."""

import time

from stockpyl.sim import simulation
from stockpyl.supply_chain_network import single_stage_system

PERIODS = 5_000

network = single_stage_system(
    holding_cost=50,
    stockout_cost=300,
    demand_type="N",
    mean=750,
    standard_deviation=200,
    policy_type="BS",
    base_stock_level=960,
    shipment_lead_time=1,
)
started = time.perf_counter()
simulation(network, PERIODS, rand_seed=1, progress_bar=False, consistency_checks="N")
print(PERIODS / (time.perf_counter() - started))
