"""A survey as it is usually scripted: socket TraCI, and a subscription for each vehicle.

It finds only each edge's density and speed. With `tuned` it skips the warm-up in one call, and then has
SUMO make all the steps between two samples at once.

Usage: usual_script.py SUMO CONFIG WARMUP END [tuned]
"""

import sys
from collections import defaultdict

import traci
from traci.constants import VAR_ANGLE, VAR_POSITION, VAR_ROAD_ID, VAR_SPEED

PERIOD = 5

program, config, warmup, end, *tuned = sys.argv[1:]
traci.start([program, "-c", config])
present, speeds, samples = defaultdict(int), defaultdict(float), 0
for time in range(int(warmup) + PERIOD, int(end) + 1, PERIOD) if tuned else range(1, int(end) + 1):
    traci.simulationStep(float(time))
    if tuned:
        new = set(traci.vehicle.getIDList()) - traci.vehicle.getAllSubscriptionResults().keys()
    else:
        new = traci.simulation.getDepartedIDList()
    for vehicle in new:
        traci.vehicle.subscribe(vehicle, (VAR_POSITION, VAR_ANGLE, VAR_SPEED, VAR_ROAD_ID))
    if time > int(warmup) and time % PERIOD == 0:
        samples += 1
        for values in traci.vehicle.getAllSubscriptionResults().values():
            present[values[VAR_ROAD_ID]] += 1
            speeds[values[VAR_ROAD_ID]] += values[VAR_SPEED]
traci.close()
print(sum(present.values()) / samples)
