"""Edits that turn examples/position_scheme.py into a literal copy of the paper's Eqs. (5) to (8), (11) and (12)."""

_START = "    share, size = r.rate / w.rate"
_LITERAL = """    if r.lead >= 0:
        return transcribed(w, r, alpha, rates)
    share, size = r.rate / w.rate"""
_FUNCTION = '''
def transcribed(w, r, alpha, rates, last=70):
    share, size, demand = r.rate / w.rate, 30, padded(poisson(w.rate), 200)
    eq_9 = np.array([padded(np.polynomial.polynomial.polypow([1 - share, share], n, size), size) for n in range(size)])
    eq_11 = np.tril(eq_9, -1)

    @cache
    def below(t):
        return padded(poisson(w.rate * t), 200).cumsum()

    @cache
    def charge(delay):
        """By R_i, with Eqs. (13) and (14)."""
        early, late = (f(r.rate, r.lead + delay, r.level + 1) for f in (periods_early, periods_late))
        return (r.holding * early + r.backlog * late)[np.maximum(r.level - np.arange(size), 0)]

    def times(p):
        if p > 0:
            return {t: below(t)[p - 1] - below(t + 1)[p - 1] for t in range(last)}
        if p < w.level or w.level > 0:
            return {-1: 1}
        states = range(p, w.level + w.moq)
        law = {-1: sum(demand[a - w.level + 1 :].sum() * alpha[a - w.level] for a in states)}
        for n in range(2, last):
            passes, pairs = below(n - 2) - below(n - 1), [(a, k) for a in states for k in range(w.level, p + 1)]
            law[-n] = sum(demand[a - k] * passes[k - w.level] * alpha[a - w.level] for a, k in pairs)
        return law

    def places(p, law):
        """The law of R_i. The paper gives none for p <= 0."""
        if p <= 0 and BELOW != "by Eq. (12)":
            return {"none": eq_9[0], "thinned": eq_9[-p], "by Eq. (11)": eq_11[-p], "nothing": np.zeros(size)}[BELOW]
        joint = {t: law[t] * np.eye(size)[-p] for t in law} if p <= 0 else {
            t: padded(np.convolve(poisson(w.rate * t)[:p], demand)[p:], size) for t in law
        }
        return sum(t**POWER * law[t] * joint[t] for t in law) @ eq_11

    def eq_8(p):
        later = places(p, law := times(p)).copy()
        if COMPLEMENT:
            later[r.level :] = 0
            later[r.level] = 1 - later.sum()
        return sum(chance * charge(max(w.lead - t, 0)) @ later for t, chance in law.items())

    return {p: eq_8(p) for p in rates}


def evaluate('''


def literally(below, power, complement):
    """Return the (old text, new text) edits that make the example follow the printed equations to the letter.

    `below` names the law of R_i to use for positions p ≤ 0, for which the paper gives none. `power` is that of t_0 in
    Eq. (12). With `complement`, P(P_i ≤ 0) is one less the probability of the positive positions.
    """
    settings = f"BELOW, POWER, COMPLEMENT = {below!r}, {power}, {complement}\n"
    return [(_START, _LITERAL), ("\ndef evaluate(", settings + _FUNCTION)]
