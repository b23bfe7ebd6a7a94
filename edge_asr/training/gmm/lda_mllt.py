"""LDA, and the maximum-likelihood linear transform that suits its space to diagonal Gaussians."""

from dataclasses import dataclass

import numpy as np

from edge_asr.arrays import Doubles, Floats

MLLT_ITERATIONS = 40
POOLED_STEPS = 50.0  # each class's covariance starts as this many steps of the pooled one
RIDGE = 1e-6


@dataclass(frozen=True)
class Scatter:
    """Counts, sums and outer products of observations, by class. They add up."""

    counts: Doubles
    sums: Doubles
    products: Doubles  # (classes, d, d), or (1, d, d) for all together

    @classmethod
    def of(cls, rows: Floats, labels: np.ndarray, classes: int, *, each: bool) -> "Scatter":
        """Negative labels are passed over. LDA can do without `each` class's own products."""
        order = np.argsort(labels, kind="stable")
        bounds = np.searchsorted(labels[order], np.arange(classes + 1))
        width = rows.shape[1]
        sums, products = np.zeros((classes, width)), np.zeros((classes if each else 1, width, width))
        for label in np.flatnonzero(np.diff(bounds)):
            own = rows[order[bounds[label] : bounds[label + 1]]].astype(np.float64)
            sums[label] = own.sum(0)
            products[label if each else 0] += own.T @ own
        return cls(np.diff(bounds).astype(np.float64), sums, products)

    def __add__(self, other: "Scatter") -> "Scatter":
        return Scatter(self.counts + other.counts, self.sums + other.sums, self.products + other.products)

    @property
    def means(self) -> Doubles:
        return self.sums / np.maximum(self.counts, 1)[:, None]

    @property
    def within(self) -> Doubles:
        """The pooled covariance around the class means."""
        pooled = (self.products.sum(0) - self.sums.T @ self.means) / self.counts.sum()
        return pooled + RIDGE * (pooled.diagonal().mean() + RIDGE) * np.eye(len(pooled))

    def covariances(self) -> Doubles:
        scatter = self.products - self.sums[:, :, None] * self.means[:, None]
        return (scatter + POOLED_STEPS * self.within) / (self.counts + POOLED_STEPS)[:, None, None]


def lda(scatter: Scatter, dimension: int) -> Doubles:
    """The rows that best part the classes, best first. Within a class they have unit variance."""
    total = scatter.counts.sum()
    centred = scatter.means - scatter.sums.sum(0) / total
    whiten = np.linalg.inv(np.linalg.cholesky(scatter.within))
    _, directions = np.linalg.eigh(whiten @ (centred.T * scatter.counts / total) @ centred @ whiten.T)
    return directions[:, ::-1][:, :dimension].T @ whiten


def mllt(scatter: Scatter, iterations: int = MLLT_ITERATIONS) -> tuple[Doubles, list[float]]:
    """Gales's row-by-row updates. Also the objective, in nats a step, at first and after each iteration."""
    covariances, shares = scatter.covariances(), scatter.counts / scatter.counts.sum()
    matrix, objectives = np.eye(covariances.shape[1]), []
    for iteration in range(iterations + 1):
        variances = ((matrix @ covariances) * matrix).sum(2)
        objectives.append(float(np.linalg.slogdet(matrix)[1] - 0.5 * shares @ np.log(variances).sum(1)))
        if iteration == iterations:
            break
        for row, weighted in enumerate(np.tensordot((shares[:, None] / variances).T, covariances, 1)):
            cofactors = np.linalg.inv(matrix)[:, row]
            direction = np.linalg.solve(weighted, cofactors)
            matrix[row] = direction / np.sqrt(cofactors @ direction)
    return matrix, objectives
