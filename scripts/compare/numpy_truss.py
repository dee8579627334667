"""A bundled sizing problem, analysed by NumPy alone."""

import numpy as np
from truss_file import CONFIGS, Array, TrussFile


class Truss(TrussFile):
    def __init__(self, name: str) -> None:
        super().__init__((CONFIGS / f"{name}.toml").read_text())
        count, (nodes, dimensions) = len(self.ends), self.free.shape
        stretch = np.zeros((count, nodes, dimensions))
        stretch[np.arange(count)[:, None], self.ends] = self.cosines
        self.stretch, self.stiffness = stretch[:, self.free], self.modulus / self.lengths
        # The consistent mass matrix of each group with an area of 1.
        shared = np.zeros((len(self.weights), nodes, nodes))
        for ends, group, length in zip(self.ends, self.groups, self.lengths, strict=True):
            shared[group][np.ix_(ends, ends)] += self.density * length / 6 * np.array([[2, 1], [1, 2]])
        kept = np.ix_(self.free.ravel(), self.free.ravel())
        self.inertias = np.array([np.kron(part, np.eye(dimensions))[kept] for part in shared])

    def margins(self, areas: Array) -> Array:
        """1 - demand / limit."""
        stiffness = self.stretch.T * (self.stiffness * areas[self.groups]) @ self.stretch
        if "frequencies" in self.limits:
            whiten = np.linalg.inv(np.linalg.cholesky(np.diag(self.masses) + np.tensordot(areas, self.inertias, 1)))
            found = np.sqrt(np.linalg.eigvalsh(whiten @ stiffness @ whiten.T)) / (2 * np.pi)
            return np.array([1 - limit["min"] / found[limit["mode"] - 1] for limit in self.limits["frequencies"]])
        moved = np.linalg.solve(stiffness, self.loads)
        stress = self.stiffness[:, None] * (self.stretch @ moved)
        used = [np.maximum(stress / self.limits["tension"], -stress / self.limits["compression"])]
        used.append(np.abs(moved[self.watched]) / self.most_sway)
        if "buckling" in self.limits:
            euler = self.limits["buckling"] * self.modulus * areas[self.groups] / self.lengths**2
            used.append(-stress / euler[:, None])
        return np.asarray(1 - np.concatenate([part.ravel() for part in used]), float)
