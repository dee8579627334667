"""A large sizing problem in SciPy's sparse matrices: its analysis, its optimality residual, and IPOPT's optimum.

It reads stress limits, `buckling` as a number, and one table of `displacement`.
"""

import time
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.linalg import splu
from truss_file import Array, TrussFile


class SparseTruss(TrussFile):
    def __init__(self, text: str) -> None:
        super().__init__(text)
        count, dimensions, free = len(self.ends), self.free.shape[1], np.flatnonzero(self.free)
        self.spread = sparse.csr_array((np.ones(count), (np.arange(count), self.groups)))
        self.sway = sparse.eye_array(len(free), format="csr")[np.flatnonzero(self.watched)] / self.most_sway
        columns = self.ends[:, :, None] * dimensions + np.arange(dimensions)
        places = (np.repeat(np.arange(count), 2 * dimensions), columns.ravel())
        self.stretch = sparse.csc_array((self.cosines.ravel(), places), (count, self.free.size))[:, free]
        self.stress = sparse.diags_array(self.modulus / self.lengths) @ self.stretch

    def stiffness(self, areas: Array) -> sparse.csc_array:
        return sparse.csc_array(self.stretch.T @ sparse.diags_array(self.spread @ areas) @ self.stress)

    def moved(self, areas: Array) -> Array:
        return np.asarray(splu(self.stiffness(areas)).solve(self.loads), float)

    def demands(self, areas: Array) -> sparse.csr_array:
        """From one load case's displacements to each demand / limit. Buckling comes last."""
        rows = [self.stress / self.limits["tension"], -self.stress / self.limits["compression"], self.sway, -self.sway]
        if "buckling" in self.limits:
            euler = self.limits["buckling"] * self.modulus * (self.spread @ areas) / self.lengths**2
            rows.append(-sparse.diags_array(1 / euler) @ self.stress)
        return sparse.vstack(rows, format="csr")

    def worst(self, areas: Array) -> float:
        """The largest demand / limit - 1."""
        return float((self.demands(areas) @ self.moved(areas)).max() - 1)

    def residual(self, areas: Array) -> float:
        """The share of the weight that the linearised problem can save if no area changes by more than itself."""
        moved, demands, cases = self.moved(areas), self.demands(areas), self.loads.shape[1]
        pulls, direct, slacks = [], [], []
        for own in moved.T:
            forces = (self.spread @ areas) * (self.stress @ own)
            pulls.append(self.stretch.T @ sparse.diags_array(forces) @ self.spread)
            ratios, buckles = demands @ own, "buckling" in self.limits
            last = -sparse.diags_array(buckles * ratios[-len(forces) :]) @ self.spread
            direct.append(sparse.vstack([sparse.csr_array((len(ratios) - len(forces), len(areas))), last]))
            slacks.append(np.maximum(1 - ratios, 0))
        stiffness, unit = self.stiffness(areas), np.abs(moved).max()
        balance = sparse.hstack([sparse.vstack(pulls), sparse.block_diag([unit * stiffness] * cases)])
        balance = sparse.diags_array(np.tile(1e3 / (unit * stiffness.diagonal()), cases)) @ balance
        limits = sparse.hstack([sparse.vstack(direct), sparse.block_diag([unit * demands] * cases)])
        room = np.clip(np.array([self.areas["min"] / areas - 1, self.areas["max"] / areas - 1]).T, -1, 1)
        shares = self.weights * areas / (self.weights @ areas)
        costs = np.concatenate([len(areas) * shares, np.zeros(moved.size)])
        bounds = [*room, *[(None, None)] * moved.size]
        found = linprog(costs, limits, np.concatenate(slacks), balance, np.zeros(moved.size), bounds, "highs-ipm")
        return float(-found.fun / len(areas)) if found.success else np.nan

    def solve_by_ipopt(self) -> tuple[Array, float, int]:
        """Areas and displacements are both variables. Returns the areas, the solver's CPU seconds and iterations."""
        import casadi

        def matrix(own: sparse.csr_array) -> casadi.DM:
            return casadi.DM(sparse.csc_matrix(own))

        least, most = self.areas["min"], self.areas["max"]
        start = np.full(len(self.weights), (least + most) / 2)
        area_unit, force_unit = np.sqrt(least * most), np.abs(self.loads).max()
        sizes, moves = casadi.SX.sym("a", len(start)), casadi.SX.sym("u", *self.loads.shape)
        areas, stresses = matrix(self.spread) @ sizes * area_unit, matrix(self.stress) @ moves * self.most_sway
        forces = casadi.repmat(areas, 1, moves.shape[1]) * stresses
        balance = casadi.vec(matrix(self.stretch.T) @ forces - self.loads) / force_unit
        used = casadi.vec(stresses) / self.limits["tension"]
        weight = casadi.dot(self.weights * area_unit, sizes)
        program = {"x": casadi.vertcat(sizes, casadi.vec(moves)), "f": weight, "g": casadi.vertcat(balance, used)}
        quiet: dict[str, Any] = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}
        solver = casadi.nlpsol("sizing", "ipopt", program, quiet)
        reach = np.tile(np.where(self.sway.sum(axis=0) > 0, 1, np.inf), moves.shape[1])
        zeros, ones, began = np.zeros(balance.numel()), np.ones(used.numel()), time.process_time()
        found = solver(
            x0=np.concatenate([start / area_unit, self.moved(start).T.ravel() / self.most_sway]),
            lbx=np.concatenate([np.full(len(start), least / area_unit), -reach]),
            ubx=np.concatenate([np.full(len(start), most / area_unit), reach]),
            lbg=np.concatenate([zeros, -ones * self.limits["compression"] / self.limits["tension"]]),
            ubg=np.concatenate([zeros, ones]),
        )
        seconds = time.process_time() - began
        return area_unit * np.array(found["x"]).ravel()[: len(start)], seconds, solver.stats()["iter_count"]
