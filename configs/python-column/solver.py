import math
import sys

LOAD, LENGTH, MODULUS = 2500.0, 250.0, 0.85e6

for line in sys.stdin:
    diameter, wall = map(float, line.split())
    stress = LOAD / (math.pi * diameter * wall)
    euler = math.pi**2 * MODULUS * (diameter**2 + wall**2) / (8 * LENGTH**2)
    print(9.82 * diameter * wall + 2 * diameter, stress, euler / stress, flush=True)
