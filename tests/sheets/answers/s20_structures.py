"""Answers to sheet 20, as changes to its solution."""

RESPONSES = "np.column_stack([np.linalg.solve(K - w**2 * M, b) for w in frequencies])"
MODES = "scipy.linalg.eigh(K, M)[1]"
NEAREST = "np.argsort(abs(np.sqrt(scipy.linalg.eigh(K, M)[0]) - frequencies[1]))"

RIGHT = [
    (
        "by_hand",
        (
            "return stiffness, mass, np.sqrt(stiffness / mass)",
            "return [float(f'{x:.3g}') for x in (stiffness, mass, (stiffness / mass) ** 0.5)]",
        ),
    ),
    (
        "repaired_modes",
        """
def repaired_modes(M, K, r):
    R = np.linalg.inv(np.linalg.cholesky(M))
    U, squares, _ = np.linalg.svd(R @ K @ R.T)
    return list(squares[::-1][:r] ** 0.5), -(R.T @ U)[:, ::-1][:, :r]
""",
    ),
    (
        "corrected_basis",
        """
def corrected_basis(M, K, B, Phi):
    V, static = Phi, np.linalg.solve(K, B).T
    largest = max(np.sqrt(x @ M @ x) for x in static)
    for x in static:
        x = x - V @ (V.T @ M @ x)
        if np.sqrt(x @ M @ x) > 1e-6 * largest:
            V = np.column_stack([V, x / np.sqrt(x @ M @ x)])
    return V
""",
    ),
    (
        "assembled",
        """
def assembled(K1, K2, shared):
    K = scipy.linalg.block_diag(K1, K2)
    for i, j in shared:
        K[i] += K[len(K1) + j]
        K[:, i] += K[:, len(K1) + j]
    gone = [len(K1) + j for _, j in shared]
    return np.delete(np.delete(K, gone, 0), gone, 1)
""",
    ),
    (
        "antiresonance",
        (
            "found.append(scipy.linalg.eigh(held.T @ K @ held, held.T @ M @ held)[0][0])",
            """z = mt.from_second_order(V.T @ M @ V, 0 * V.T @ V, V.T @ K @ V, b @ V, b @ V).zeros()
        found.append(z.imag[z.imag > 0].min() ** 2)""",
        ),
    ),
    (
        "band_basis",
        (RESPONSES, f"np.column_stack([{RESPONSES}[:, ::2], {MODES}[:, {NEAREST}[0]]])"),
    ),
]

WRONG = [
    ("by_hand", ("psi = given.k2", "psi = -given.k2"), "wrong sign"),
    ("by_hand", ("given.m1 * psi**2 +", "given.m1 * psi +"), "is squared"),
    ("by_hand", ("given.m1 * psi**2 +", ""), "moves too"),
    ("by_hand", ("np.sqrt(stiffness / mass)", "stiffness / mass"), "its square"),
    ("repaired_modes", "repaired_modes = faulty", "length 1 instead"),
    (
        "repaired_modes",
        ("squares[:r].clip(0)", "np.where(squares < 0, np.nan, squares)[:r]"),
        "NaN",
    ),
    ("repaired_modes", ("np.sqrt(squares[:r].clip(0))", "squares[:r]"), "their squares"),
    (
        "repaired_modes",
        ("squares, Phi = scipy.linalg.eigh(K, M)", "squares, Phi = np.linalg.eigh(K)"),
        "ignore the mass",
    ),
    (
        "repaired_modes",
        """
def repaired_modes(M, K, r):
    omega, Phi = faulty(M, K, r)
    return omega, Phi / np.sqrt(np.diag(Phi.conj().T @ M @ Phi))
""",
        "not orthogonal by themselves",
    ),
    ("corrected_basis", ("static = np.linalg.solve(K, B)", "static = B"), "loads themselves"),
    ("corrected_basis", ("np.diag(static.T @ M @ static).max()", "masses.max()"), "are enough"),
    (
        "corrected_basis",
        ("Phi.T @ M @ static", "np.linalg.lstsq(Phi, static)[0]"),
        "ordinary sense",
    ),
    ("corrected_basis", ("masses > 1e-12", "masses > 1e-6"), "too few columns"),
    ("corrected_basis", (" / np.sqrt(masses[needed])", ""), "unit mass"),
    (
        "corrected_basis",
        ("X @ U[:, needed] / np.sqrt(masses[needed])", "X / np.sqrt(np.diag(X.T @ M @ X))"),
        "to each other",
    ),
    (
        "assembled",
        ("L1.T @ K1 @ L1 + L2.T", "L1.T @ K1 @ L1 * (1 - np.outer(L2.sum(0), L2.sum(0))) + L2.T"),
        "They add up",
    ),
    ("assembled", ("in shared}", "in np.sort(shared, axis=0)}"), "pairs the wrong"),
    ("assembled", ("len(K1) + len(own)", "len(K1) + len(K2)"), "has shape"),
    (
        "antiresonance",
        ("residual_vector(M, K, b,", "residual_vector(M, K, form.B[:, 0],"),
        "at the tip",
    ),
    ("antiresonance", (", Phi, np.column", f", {MODES}[:, :3], np.column"), "three modes"),
    ("antiresonance", ("np.sqrt(found)", "found"), "its square"),
    ("band_basis", (RESPONSES, f"{MODES}[:, :3]"), "no natural frequency in the band"),
    ("band_basis", (RESPONSES, f"{MODES}[:, {NEAREST}[:3]]"), "0.01 is allowed"),
    ("band_basis", ("given.high, 3)", "given.high, 4)"), "three are allowed"),
    ("band_basis", ("given.high, 3)", "given.low, 3)"), "not linearly independent"),
]

PASTED = [
    ("repaired_modes", "repaired_modes = pasted.subspace_iteration", "K is singular"),
    (
        "corrected_basis",
        """
def corrected_basis(M, K, B, Phi):
    for b in B.T:
        Phi = np.column_stack([Phi, pasted.residual_vector(M, K, b, Phi)])
    return Phi
""",
        "are enough",
    ),
]
