"""One cache's knapsack (Eq. 14 and 15 of the layered paper) in HiGHS, for benches/knapsack.rs.

Reads sizes.csv and demand.csv, and prints the solver's seconds, its saving and its bound. A bit takes a
microsecond from the origin, and layers shrink upward.
"""

import sys
import time

import highspy
import numpy as np

capacity, gap = float(sys.argv[1]), float(sys.argv[2])
layers = np.loadtxt("sizes.csv", delimiter=",", skiprows=1)
videos = int(layers[-1, 0]) + 1
sizes = layers[:, 2].reshape(videos, -1)
rates = np.loadtxt("demand.csv", delimiter=",", skiprows=1, usecols=3).reshape(videos, -1)
times = sizes * 8e-6

# With layers 0 to i cached, the qualities above i wait for layer i + 1, and the others not at all.
asking_above = rates.sum(axis=1, keepdims=True) - rates.cumsum(axis=1)
next_time = np.pad(times[:, 1:], ((0, 0), (0, 1)))
values = rates.sum(axis=1, keepdims=True) * times[:, :1] - asking_above * next_time
count = values.size
columns = np.arange(count, dtype=np.int32)

solver = highspy.Highs()
solver.setOptionValue("output_flag", False)
solver.setOptionValue("mip_rel_gap", gap)
solver.setOptionValue("time_limit", 600.0)
solver.addVars(count, np.zeros(count), np.ones(count))
solver.changeColsCost(count, columns, values.ravel())
solver.changeColsIntegrality(count, columns, np.full(count, highspy.HighsVarType.kInteger))
solver.changeObjectiveSense(highspy.ObjSense.kMaximize)
# In gigabytes, which suits the solver's tolerances.
solver.addRow(0, capacity / 1e9, count, columns, sizes.cumsum(axis=1).ravel() / 1e9)
solver.addRows(
    videos, np.zeros(videos), np.ones(videos), count, columns[:: sizes.shape[1]].copy(), columns, np.ones(count)
)

start = time.process_time()
solver.run()
info = solver.getInfo()
print(time.process_time() - start, info.objective_function_value, info.mip_dual_bound)
