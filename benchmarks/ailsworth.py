"""Row S9 of table 5.8 in Ailsworth (2016), with our methods: left against right, 10 folds.

python -m benchmarks.ailsworth bci-iv-2a-s9-covariances.mat

The file holds subject 9 of BCI Competition IV 2a as covariances, from Barachant's covariancetoolbox.
"""

import sys

import numpy as np
from scipy.io import loadmat

from calibration.fitting.examples import Examples, folds_in_time_order
from calibration.fitting.methods import METHODS
from calibration.fitting.settings import MethodSettings

RIEMANNIAN = {"means": "riemannian", "choose": "distance"}
COLUMNS = [
    ("CSP(6)+LDA (Ar)", 94.73, "csp-lda", {"filters": 6, "means": "arithmetic", "choose": "pairs"}),
    ("CSP*+LDA (Rm)", 95.07, "csp-lda", {"filters": 7, **RIEMANNIAN}),
    ("MDRM", 89.17, "mdrm", {}),
    ("Reg TSLDA", 94.41, "tslda", {}),
    ("Reg FG2", 94.06, "fgmdm", {"geodesics": 2}),
    ("CSP+MDRM (Rm)", 94.05, "csp-mdrm", {"filters": 2, "means": "riemannian", "choose": "pairs"}),
    ("CSP*+TSLDA (Rm)", 93.69, "csp-tslda", {"filters": 1, **RIEMANNIAN}),
    ("CSP*+FG2 (Rm)", 93.69, "csp-fgmdm", {"filters": 2, "geodesics": 2, **RIEMANNIAN}),
]


def main(path):
    data = loadmat(path, simplify_cells=True)["data"]
    hands = data["labels"] <= 2
    covariances, labels = (
        data["data"].transpose(2, 0, 1)[hands, None].astype(float),
        data["labels"][hands].astype(int) - 1,
    )
    examples, folds = Examples.of(covariances, np.arange(len(labels)), labels), folds_in_time_order(labels, 10)
    worst = 0
    print("| Column | Paper | Ours |\n|---|---|---|")
    for column, published, method, settings in COLUMNS:
        right = 0
        for fold in range(10):
            classifier = METHODS[method].fit(examples.only(folds != fold), MethodSettings(**settings))
            right += (classifier.scores(covariances[folds == fold]).argmax(axis=1) == labels[folds == fold]).sum()
        accuracy = 100 * right / len(labels)
        worst = max(worst, abs(accuracy - published))
        print(f"| {column} | {published} | {accuracy:.1f} |", flush=True)
    sys.exit(f"A column is {worst:.1f} points from the paper." if worst > 2 else 0)


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
