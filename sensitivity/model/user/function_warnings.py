"""The warnings about a user's function. Each is a sentence that lacks only the function's name."""

from dataclasses import dataclass, field

from sensitivity.errors import warn

IS_SLOW = "is called for one point at a time, which is slow"
MIXES_POINTS = (
    f"{IS_SLOW}, because its result at a point changes with the other points of a call. Replace "
    "np.any, np.max and their like by np.where or np.maximum."
)
CASTS_NAN = (
    "turns NaN or infinity into an integer, so those points count as having no value in any "
    "output, and are slow to find. Round with np.ceil, np.floor or np.rint, and keep the floats."
)
IS_RANDOM = (
    "gives other results each time it is called, and analyses count that noise as an effect of "
    "every input. Let it draw the same random numbers for each point."
)
ADDS_SWITCHES = (
    "applies ~ to a switch, so it gets NumPy's True and False, whose sum means “or”. To count "
    "switches, write 1 * a + 1 * b; or write `not` in place of ~."
)
ADDS_COMPARISONS = "adds comparisons, which NumPy reads as “or”. To count, write 1 * (a > b)."
DIFFERS_ON_ARRAYS = (
    "gives other results for arrays than for plain numbers, and those for arrays are used. Look "
    "for + or ~ on comparisons, and for += on a value that has a second name."
)


@dataclass(frozen=True)
class FunctionWarner:
    """Issues each warning about a function once. It can be sent to a worker.

    Warnings count as the same if they agree up to their first comma. So a function is called slow
    only once, whatever the reasons.
    """

    title: str
    _issued: set[str] = field(default_factory=set)

    def __call__(self, warning: str) -> None:
        if _first_clause(warning) not in self._issued:
            self.silence(warning)
            warn(f"{self.title} {warning}")

    def silence(self, warning: str) -> None:
        self._issued.add(_first_clause(warning))


def _first_clause(warning: str) -> str:
    return warning.partition(",")[0]
