"""The peer of 'auto': MNE and pyRiemann on the depression cohort, with no explanation."""

import sys
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedGroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

BANDS = ((0.5, 4), (4, 8), (8, 12), (12, 16), (16, 30), (30, 40))
N_CHANNELS = 19


def main(folder: Path) -> None:
    mne.set_log_level("error")
    table = pd.read_csv(folder / "manifest.csv")
    table = table[table.iloc[:, 0].str.endswith("EC.edf")]
    parts, labels, people = [], [], []
    for number, (name, label) in enumerate(zip(table.iloc[:, 0], table.group, strict=True)):
        raw = mne.io.read_raw_edf(folder / name, preload=True).pick(range(N_CHANNELS)).resample(128)
        epochs = (mne.make_fixed_length_epochs(raw.copy().filter(*band), 2) for band in BANDS)
        matrices = [Covariances("oas").transform(1e6 * one.get_data()) for one in epochs]
        parts.append(np.stack(matrices, axis=1).reshape(len(matrices[0]), -1))
        labels += [label] * len(parts[-1])
        people += [number] * len(parts[-1])
    square, n = FunctionTransformer(lambda x: x.reshape(-1, N_CHANNELS, N_CHANNELS)), N_CHANNELS**2
    by_band = [
        (str(k), make_pipeline(square, TangentSpace()), slice(k * n, (k + 1) * n))
        for k in range(len(BANDS))
    ]
    model = make_pipeline(
        ColumnTransformer(by_band), LogisticRegression(class_weight="balanced", max_iter=300)
    )
    x, y = np.vstack(parts), np.array(labels)
    print(np.mean(cross_val_predict(model, x, y, groups=people, cv=StratifiedGroupKFold(5)) == y))
    model.fit(x, y)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
