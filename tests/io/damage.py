import os
import warnings

import numpy as np

import mortutor as mt

ROUNDS = int(os.environ.get("MORTUTOR_FUZZ_ROUNDS", "150"))


def assert_survives_damage(path, read):
    """Cut, overwrite, drop and repeat bytes. Each result is read, or refused by its name."""
    rng, whole, refused = np.random.default_rng(0), path.read_bytes(), 0
    for k in range(ROUNDS):
        i, j = np.sort(rng.integers(len(whole), size=2))
        byte = bytes([rng.choice([0, 14, 255, 44, 10, 101, rng.integers(256)])])
        changes = (
            whole[:i],
            whole[:i] + byte + whole[i + 1 :],
            whole[:i] + whole[j:],
            whole[:j] + whole[i:],
        )
        path.write_bytes(changes[[0, 1, 1, 1, 2, 3][k % 6]] if k else b"")
        try:
            with warnings.catch_warnings(action="ignore"):
                read(path)
        except mt.MortutorError as error:
            message, refused = str(error), refused + 1
        else:
            message = path.name
        assert path.name in message
    assert refused > ROUNDS / 6
