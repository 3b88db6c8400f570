"""braindecode's ShallowFBCSPNet as a peer. It is no dependency: pip install braindecode."""

from typing import Self

import numpy as np
import torch
from braindecode.models import ShallowFBCSPNet
from sklearn.base import BaseEstimator, ClassifierMixin

from eegx.base.arrays import Array

_N_EPOCHS, _BATCH = 12, 64


class Shallow(ClassifierMixin, BaseEstimator):
    """Its kernels are halved for 128 Hz. Nothing is tuned."""

    def __init__(self, random_state: int = 0) -> None:
        self.random_state = random_state

    def _scaled(self, X: Array) -> torch.Tensor:
        return torch.tensor((X / self.size_).clip(-10, 10), dtype=torch.float32)

    def fit(self, X: Array, y: Array) -> Self:
        torch.manual_seed(self.random_state)
        self.classes_, numbers = np.unique(y, return_inverse=True)
        self.size_ = np.median(X.std(axis=2), axis=0)[:, None]
        self.network_ = ShallowFBCSPNet(
            n_chans=X.shape[1],
            n_outputs=len(self.classes_),
            n_times=X.shape[2],
            filter_time_length=13,
            pool_time_length=38,
            pool_time_stride=8,
            final_conv_length="auto",
        )
        inputs, targets = self._scaled(X), torch.tensor(numbers)
        loss = torch.nn.CrossEntropyLoss(
            torch.tensor(1 / np.bincount(numbers), dtype=torch.float32)
        )
        optimiser = torch.optim.AdamW(self.network_.train().parameters(), 1e-3)
        for _ in range(_N_EPOCHS):
            for rows in torch.randperm(len(X)).split(_BATCH):
                optimiser.zero_grad()
                loss(self.network_(inputs[rows]), targets[rows]).backward()
                optimiser.step()
        return self

    def predict_proba(self, X: Array) -> Array:
        with torch.no_grad():
            return np.asarray(self.network_.eval()(self._scaled(X)).softmax(dim=1))

    def predict(self, X: Array) -> Array:
        return np.asarray(self.classes_[self.predict_proba(X).argmax(axis=1)])
