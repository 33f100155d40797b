"""What sweeps and analyses need of a model, whether it is the built-in one or a user's."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Self, TypeAlias

from numpy.typing import NDArray

from sensitivity import __version__
from sensitivity.errors import InputError, as_names
from sensitivity.model.categories import Category
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.fingerprint import Fingerprint
from sensitivity.model.labels import Labels
from sensitivity.model.points import Points
from sensitivity.spelling import under_own_names
from sensitivity.values import Floats, ValidRange

Values: TypeAlias = Mapping[str, Any]
Span: TypeAlias = tuple[float, float]
DistributionAxis: TypeAlias = tuple[
    int, Sequence[Distribution]
]  # an axis from the end, and a law a place

# A difference below this share of a value is rounding error, or too small to act on.
ROUNDING_TOLERANCE = 1e-12
DOMAIN_ERRORS = ArithmeticError, LookupError, ValueError  # how functions refuse a point


class Model(ABC):
    """Named inputs in, named outputs out. An output is NaN where it has no answer."""

    labels: Labels
    main_output: str | None = None  # followed unless another is named; None: the only one
    feasibility_output: str | None = None  # one that is 1 where all is well, and else 0
    distribution_input: str | None = None  # one whose values are whole distributions
    keeps_integers = True  # whether an axis of integers stays one, though any number is valid
    is_thread_safe = False
    compares_policies = False  # whether its outputs are those of policy n and policy n+1
    is_smooth = False  # whether results are known to be unrounded, and to have no poles

    @property
    @abstractmethod
    def base_values(self) -> Mapping[str, float]:
        """Today's value of each input that has one."""

    @property
    def base_categories(self) -> Mapping[str, Category]:
        """Today's value of each switch and label."""
        return {}

    @abstractmethod
    def input_name(self, spelling: object) -> str:
        """An input's own name."""

    @abstractmethod
    def valid_range(self, name: str) -> ValidRange:
        """The values that an input can ever take."""

    @abstractmethod
    def bind(
        self,
        values: Values,
        outputs: Sequence[str] | None,
        distributions: DistributionAxis | None = None,
        *,
        is_grid: bool = False,
    ) -> Points:
        """Replace some inputs by arrays that broadcast together.

        The points of a grid also give `status`, which is 0 where all is well.
        """

    @abstractmethod
    def infeasibility_reason(self, values: Values) -> str:
        """Why an output has no answer at one point."""

    def attributes(self) -> dict[str, str]:
        """What a result needs in order to be understood alone. All text, so any format holds it."""
        return {"package_version": __version__}

    def fingerprint(self, points: Points) -> Fingerprint | None:
        """What tells these formulas from changed ones. The release vouches for its own."""
        return None

    def tolerating(self, errors: tuple[type[Exception], ...], *, is_quiet: bool) -> Self:
        """The same model, where these errors of a user's function mean that there is no value."""
        return self

    def with_plain_calls(self) -> Self:
        """The same model, where a user's function is called once for each point and no more."""
        return self

    def categories(self, name: str, given: Any) -> NDArray[Any] | None:
        """The switches or labels that are listed for an input. None for any other values."""
        return None

    def is_input(self, spelling: object) -> bool:
        try:
            self.input_name(spelling)
        except InputError:
            return False
        return True

    def with_input_names(self, given: Values) -> dict[str, Any]:
        """The same mapping under the inputs' own names."""
        if not isinstance(given, Mapping):
            raise InputError(f"Expected a mapping from input names, not a {type(given).__name__}.")
        return under_own_names(given, self.input_name)

    def checked_outputs(self, given: str | Iterable[str] | None) -> tuple[str, ...] | None:
        """The requested outputs, each once."""
        if given is None:
            return None
        if not (names := as_names("outputs", given)):
            raise InputError("outputs is empty. Name at least one output.")
        return tuple(names)

    def read_values(self, name: str, given: Any) -> Any:
        """An input's values, with "30%" as a number if the input is known to be a share."""
        return given

    def default_inputs(self) -> list[str]:
        """The inputs that an analysis varies unless told which."""
        return list(self.base_values)

    def bounds(self, name: str, moving: Iterable[str] = ()) -> Span:
        """How far an input can move while the others stay, but for those `moving` with it."""
        return self.valid_range(name).low, self.valid_range(name).high

    def output_for_unset(self, name: str, output: str) -> str | None:
        """Where the model chooses an input that the base case leaves out: the output with it."""
        return None

    def is_unset_at_zero(self, name: str) -> bool:
        """Whether a base value of 0 means that the input was never set."""
        return False

    def check_applies(self, name: str) -> None:  # noqa: B027
        """Refuse an input that cannot move from this base."""

    def check_together(self, values: Values) -> None:  # noqa: B027
        """Refuse arrays that break a rule between the inputs that are `is_costly`."""

    def is_worth_broadcasting(self, name: str) -> bool:
        """Whether time is saved by broadcasting an input rather than repeating its values."""
        return False

    def noise(self, output: str, result: Floats, other: Callable[[Values, str], Floats]) -> Floats:
        """The size below which a difference in a result may be rounding error.

        `other` gives another output at the same points, with some inputs changed.
        """
        return ROUNDING_TOLERANCE * abs(result)
