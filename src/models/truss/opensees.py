"""The design that flockwork reported, for OpenSeesPy: pip install openseespy, then run this file.

It analyses each combination, and compares the members' forces with flockwork's. The exit code is 1 if one differs by
more than TOLERANCE. Units are those of the problem file, and tension is positive.
"""

import math
import sys
from typing import Any

import openseespy.opensees as ops

# As a share of the largest force in a combination, or of the largest that a member would have with both ends held.
TOLERANCE = 1e-8

# Name, coordinates, and 1 for each direction that is held. The other lists count nodes from 1, in this order.
NODES: list[Any] = []

# Name, first node, second node, section, area, elastic modulus, and mass of a unit of length.
MEMBERS: list[Any] = []

# With their factors. `gravity` is the force on a unit of mass, `strains` are thermal, and `forces` are flockwork's.
COMBINATIONS: list[dict[str, Any]] = []


def analyse(combination: dict[str, Any]) -> tuple[list[float], float]:
    """The members' forces, and the largest force that a thermal strain or a settlement could cause."""
    dimensions, settlements = len(NODES[0][1]), dict(combination["settlements"])
    ops.wipe()
    ops.model("basic", "-ndm", dimensions, "-ndf", dimensions)
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    for node, (_, point, held) in enumerate(NODES, 1):
        ops.node(node, *point)
        for axis, moved in enumerate(settlements.get(node, [0.0] * dimensions)):
            if held[axis]:
                ops.sp(node, axis + 1, moved)
    for node, force in combination["loads"]:
        ops.load(node, *force)
    imposed, settled = 0.0, max((math.hypot(*moved) for moved in settlements.values()), default=0.0)
    for member, (_, first, second, _, area, modulus, mass) in enumerate(MEMBERS, 1):
        length = math.dist(NODES[first - 1][1], NODES[second - 1][1])
        strain = combination["strains"][member - 1] if combination["strains"] else 0.0
        ops.uniaxialMaterial("Elastic", 2 * member, modulus)
        ops.uniaxialMaterial("InitStrainMaterial", 2 * member + 1, 2 * member, -strain)
        ops.element("Truss", member, first, second, area, 2 * member + 1)
        for node in (first, second):
            ops.load(node, *(0.5 * mass * length * part for part in combination["gravity"]))
        imposed = max(imposed, modulus * area * (abs(strain) + settled / length))
    ops.constraints("Transformation")
    ops.numberer("RCM")
    ops.system("UmfPack")
    ops.integrator("LoadControl", 0.0)
    ops.algorithm("Linear")
    ops.analysis("Static")
    # The second step removes what rounding has left of the first one's residual.
    if ops.analyze(2) != 0:
        sys.exit(f"OpenSees could not analyse {combination['name']!a}")
    return [ops.basicForce(member)[0] for member in range(1, len(MEMBERS) + 1)], imposed


def main() -> int:
    agrees = True
    for combination in COMBINATIONS:
        forces, imposed = analyse(combination)
        scale = max(imposed, *map(abs, forces)) or 1.0
        errors = [abs(force - own) / scale for force, own in zip(forces, combination["forces"])]
        agrees &= all(error <= TOLERANCE for error in errors)
        span = f"forces from {min(forces):.8g} to {max(forces):.8g}"
        print(f"{combination['name']!a}: {span}, which differ from flockwork's by {max(errors):.1e}")
    print("OpenSees confirms the forces." if agrees else "OpenSees does NOT confirm the forces.")
    return int(not agrees)


if __name__ == "__main__":
    sys.exit(main())
