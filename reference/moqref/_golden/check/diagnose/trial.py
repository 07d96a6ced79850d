"""The comparison of one stage of one reply with what a program that makes given mistakes would report there."""

import math

import numpy as np

from moqref._golden.check.compare.places import are_numbers
from moqref._mistakes.reading import RIGHT, Array, Steps, Variant

from .answers import Answer
from .stages import Stage


class Trial:
    """Tests hypotheses about a program's mistakes against its reply to one test case, at one stage of the computation.

    A stage is a part such as the transition matrix, and a quantity is a path in the reply, such as "total_cost". A
    hypothesis is a `variant`: a tuple of wrong steps, each of which replaces a step of the right computation. So () is
    the right computation.

    A variant's prediction is what such a program would report, given the reply's own values at earlier stages. It is a
    list of candidates, each an array of a quantity's values. A candidate fits if all the reply's values are within
    tolerance of it, and its distance is its largest error divided by the tolerance. `is_predictable` is false if the
    reply's values are of a kind that nothing could fit, such as blanks.
    """

    def __init__(self, answer: Answer, stage: Stage) -> None:
        """Collect the numbers that `answer` has for `stage`, and their tolerances."""
        self.answer = answer
        self._predictor = answer.predictor
        self._values: dict[str, Array] = {}
        self._tolerances: dict[str, Array] = {}
        for quantity in stage.quantities:
            if answer.entries.get(quantity):
                values, tolerances = answer.values_and_tolerances(stage, quantity)
                if not np.isnan(values).all():
                    self._values[quantity] = values
                    self._tolerances[quantity] = tolerances
        self._known_distances: dict[tuple[Steps, str], list[float]] = {}

        # A value that is no number, or that stands where the case has none, is beyond any prediction.
        predicted = {(quantity, at) for quantity in self._values for at in self._predictor.coordinates(quantity)}
        faults = answer.faults(stage)
        covers_faults = not faults or any((entry.place.quantity, entry.place.at) in predicted for entry in faults)
        self.is_predictable = bool(self._values) and covers_faults and are_numbers(faults)

    def _distances(self, variant: Variant, quantity: str) -> list[float]:
        """Return the distance from the reply to each candidate that `variant` predicts for `quantity`.

        A distance is the largest |predicted - reported| / tolerance over the values, so a candidate fits if it is at
        most 1. A candidate whose distance is NaN is left out.
        """
        steps = self._predictor.steps(variant, quantity)
        key = (steps, quantity)
        if key not in self._known_distances:
            values = self._values[quantity]
            distances = []
            with np.errstate(all="ignore"):
                for predicted in self._predictor.predict(steps, quantity):
                    errors = abs(predicted - values) / self._tolerances[quantity]
                    distances.append(float(errors[~np.isnan(values)].max()))
            self._known_distances[key] = [distance for distance in distances if not math.isnan(distance)]
        return self._known_distances[key]

    def affected_quantities(self, variant: Variant) -> list[str]:
        """Return the stage's reported quantities to whose prediction some wrong step of `variant` matters."""
        return [quantity for quantity in self._values if self._predictor.steps(variant, quantity) != RIGHT]

    def has_prediction(self, variant: Variant = ()) -> bool:
        """Return whether `variant` has a candidate, fitting or not, for each quantity that the reply has here."""
        return self.is_predictable and all(self._distances(variant, quantity) for quantity in self._values)

    def fits(self, variant: Variant = ()) -> bool:
        """Return whether `variant` gives the reply's values: for each quantity, some candidate is within tolerance."""
        return self.is_predictable and all(
            min(self._distances(variant, quantity), default=math.inf) <= 1 for quantity in self._values
        )

    def is_distinguishable(self, variant: Variant) -> bool:
        """Return whether `variant` visibly differs here from the right computation.

        It does if, for some quantity, each of its candidates is at another distance from the reply than each right one.
        """
        for quantity in self.affected_quantities(variant):
            wrong = self._distances(variant, quantity)
            right = self._distances((), quantity)
            if wrong and right and not np.isclose(np.array(wrong)[:, None], right, atol=1).any():
                return True
        return False

    def contradicts(self, variant: Variant) -> bool:
        """Return whether the reply rules `variant` out: it affects a quantity and has candidates, but none fits."""
        return self.is_predictable and any(
            min(self._distances(variant, quantity), default=0) > 1 for quantity in self.affected_quantities(variant)
        )

    def chance_of_fit(self) -> tuple[float, int]:
        """Return the probability that one arbitrary candidate fits by chance, and the number of such candidates tried.

        Let the right prediction be d tolerances from the reply, in the quantity where d is largest. A candidate that
        is no further away fits with a probability of about 1 / d. The number is that of the distinct candidates within
        that distance that this trial has seen so far, and at least 1.
        """
        right_distances = [
            (min(self._distances((), quantity), default=self._distance_from_expected(quantity)), quantity)
            for quantity in self._values
        ]
        right_distance, worst_quantity = max(right_distances)
        as_near: set[float] = set()
        for (_, quantity), distances in self._known_distances.items():
            if quantity == worst_quantity:
                as_near.update(distance for distance in distances if distance <= right_distance)
        return 1 / max(right_distance, 1), max(len(as_near), 1)

    def _distance_from_expected(self, quantity: str) -> float:
        """Return the reply's largest weighted error in `quantity` against the case, over the largest tolerance."""
        errors = [entry.weighted_error for entry in self.answer.faults_by_quantity.get(quantity, ())]
        return max(errors, default=0) / np.nanmax(self._tolerances[quantity])
