"""The paper's slips of wording and notation, which change no result. Each row is (where, printed, meant)."""

SLIPS = (
    ("Section 3, the order of service", "the oldest units satisfy the most recent demands", "the oldest demands"),
    ("Section 4, the S policy", "q_{n+1}", "q_n"),
    ("Section 5.1.1, periods in stock", "L0 − T0", "T0 − L0"),
    ("Sections 5.1.2 and 6, Eq. (18)", "b_i", "p_i"),
    (
        "Section 5.1.2, before Eq. (9)",
        "ordered by the warehouse in period n + t0, and by retailer i in period n",
        "ordered by the warehouse in period n, and by retailer i in period n + t0",
    ),
    ("Section 5.1.2, before Eq. (9)", "units ordered by the warehouse after unit w", "units ordered by the retailers"),
    ("Section 5.1.2, before Eq. (9)", "R0 = D^t0 − P0", "R0 = D^(t0+1) − P0"),
    ("Section 5.2, the law of P0", "depends only on P0", "depends only on S0"),
    ("Section 6, first paragraph", "dependent on S_j", "independent of S_j"),
    ("Proof of Proposition 3", "E[b_i (S_i − D)] and E[b_i (0 − D)]", "E[p_i (D − S_i)] and E[p_i D]"),
    ("Proof of Proposition 5", "S_i*(S0^l) = S_i^u", "nothing: S0^l and S_i^u are never defined, and are not needed"),
)
