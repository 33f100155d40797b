"""`Model`: all that sweeps and analyses know of a model.

A model turns named inputs into named outputs. It has a *base case*, in which each input has its
*base value*. A sweep or an analysis replaces some of those values by arrays, and computes the
outputs at all the points that the arrays span:

    model = as_model(sa.EXAMPLE)
    points = model.bind({"demand": np.array([3000.0, 3400.0])}, outputs=["saving"])
    points.evaluate(points.outputs)  # {"saving": an array of two values}

There are two kinds: `ScenarioModel` in `epq/` is the built-in cost model, and `FunctionModel` in
`user/` wraps a user's function. `as_model` in `sensitivity/model_kinds.py` picks between them.
Where other code must treat them differently, add a member to `Model` and let each kind answer.
"""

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
from sensitivity.spelling import with_canonical_keys
from sensitivity.values import Floats, ValidRange

# A number or an array for each of some inputs, by the input's name.
Values: TypeAlias = Mapping[str, Any]
# The low end and the high end of an interval.
Span: TypeAlias = tuple[float, float]
# An axis whose values are whole distributions: its position, counted from the end as in
# broadcasting (−1 is the last axis), and the distributions along it.
DistributionAxis: TypeAlias = tuple[int, Sequence[Distribution]]

# A difference below this share of a value is rounding error, or too small to act on.
ROUNDING_TOLERANCE = 1e-12
# The errors by which a user's function usually says that it has no value at a point.
DOMAIN_ERRORS = ArithmeticError, LookupError, ValueError


class Model(ABC):
    """Formulas from named inputs to named outputs, together with a base case.

    An output is NaN at a point where it has no value. Such a point is called *infeasible*.

    A subclass must set `labels` and implement the five abstract members, which come first. All
    other members have defaults that assume nothing about the formulas.

    Attributes:
        labels: How the inputs and outputs are named to a reader.
        main_output: The output that an analysis follows unless the user names another. None
            means the model's only output.
        feasibility_output: An output that is 1 at feasible points and 0 at the others, if any.
        distribution_input: An input whose values are whole distributions, if any.
        keeps_integers: Whether an axis that is given as integers stays one of integers, even for
            an input that takes any number.
        is_thread_safe: Whether several threads may evaluate the model at once.
        is_smooth: Whether the outputs are known to be unrounded, and to have no poles.
        compares_policies: Whether the outputs are those of policy n and policy n+1.
    """

    labels: Labels
    main_output: str | None = None
    feasibility_output: str | None = None
    distribution_input: str | None = None
    keeps_integers = True
    is_thread_safe = False
    is_smooth = False
    compares_policies = False

    # What every model must supply

    @property
    @abstractmethod
    def base_values(self) -> Mapping[str, float]:
        """The base value of each numeric input that has one."""

    @abstractmethod
    def input_name(self, spelling: object) -> str:
        """The canonical name of the input that a user has spelled, such as "demand" for "λ".

        Raises:
            InputError: If the model has no such input.
        """

    @abstractmethod
    def valid_range(self, name: str) -> ValidRange:
        """The values that an input can ever take, whatever the other inputs are."""

    @abstractmethod
    def bind(
        self,
        values: Values,
        outputs: Sequence[str] | None,
        distributions: DistributionAxis | None = None,
        *,
        is_grid: bool = False,
    ) -> Points:
        """Replace some inputs by arrays, and return the points that are then ready to evaluate.

        Args:
            values: Arrays that broadcast together. All other inputs keep their base values.
            outputs: The outputs that are wanted, or None for the model's usual ones.
            distributions: An axis along which the `distribution_input` varies.
            is_grid: Whether the points are a sweep's grid rather than a sample. A grid also has
                the output `status`, which is 0 at feasible points.
        """

    @abstractmethod
    def infeasibility_reason(self, values: Values) -> str:
        """Say in sentences why an output has no value at one point."""

    # Reading the names and values that a user gives

    def is_input(self, spelling: object) -> bool:
        """Whether this spells the name of an input."""
        try:
            self.input_name(spelling)
        except InputError:
            return False
        return True

    def with_input_names(self, given: Values) -> dict[str, Any]:
        """Copy a user's mapping, with each key replaced by its input's canonical name."""
        if not isinstance(given, Mapping):
            raise InputError(f"Expected a mapping from input names, not a {type(given).__name__}.")
        return with_canonical_keys(given, self.input_name)

    def read_output_names(self, given: str | Iterable[str] | None) -> tuple[str, ...] | None:
        """Check the outputs that a user asks for, and return each name once. None stays None."""
        if given is None:
            return None
        names = as_names("outputs", given)
        if not names:
            raise InputError("outputs is empty. Name at least one output.")
        return tuple(names)

    def read_values(self, name: str, given: Any) -> Any:
        """Convert text such as "30%" among an input's values, if the input is a share."""
        return given

    # Switches and labels, which are the inputs that are not numbers

    @property
    def base_categories(self) -> Mapping[str, Category]:
        """The base value of each switch and label."""
        return {}

    def categories(self, name: str, given: Any) -> NDArray[Any] | None:
        """Read `given` as a list of switches or labels. Return None if it is anything else."""
        return None

    # Which inputs can vary, and how far

    def default_inputs(self) -> list[str]:
        """The inputs that an analysis varies when the user names none."""
        return list(self.base_values)

    def bounds(self, name: str, moving: Iterable[str] = ()) -> Span:
        """How far an input can move while the others keep their base values.

        That can be less than its valid range: the lowest defect rate cannot pass the highest.
        The inputs in `moving` change together with this one, and so do not restrict it.
        """
        valid = self.valid_range(name)
        return valid.low, valid.high

    def check_can_vary(self, name: str) -> None:  # noqa: B027
        """Refuse an input that cannot vary from this base case."""

    def check_combinations(self, values: Values) -> None:  # noqa: B027
        """Refuse arrays of values that are valid one by one, but break a rule between inputs.

        Such rules exist only among the inputs for which `is_worth_broadcasting` is true.
        """

    def is_unset_at_zero(self, name: str) -> bool:
        """Whether a base value of 0 means that the input was never set."""
        return False

    def output_for_unset_input(self, name: str, output: str) -> str | None:
        """The output that tells which value the model chose for an input without a base value.

        The choice can depend on `output`, which is the one under analysis. The result is None if
        the model chooses no value.
        """
        return None

    # Speed and accuracy

    def is_worth_broadcasting(self, name: str) -> bool:
        """Whether each value of an input takes so much work that it should not be repeated."""
        return False

    def noise(
        self, output: str, result: Floats, evaluate: Callable[[Values, str], Floats]
    ) -> Floats:
        """The size below which a difference in an output may be rounding error, at each point.

        Args:
            output: The output's name.
            result: Its values.
            evaluate: `evaluate(changes, name)` computes any output at the same points, with
                some inputs changed.
        """
        return ROUNDING_TOLERANCE * abs(result)

    # Variants that call a user's function in another way

    def with_tolerated_errors(self, errors: tuple[type[Exception], ...], *, is_quiet: bool) -> Self:
        """A variant that takes a point as infeasible if the function raises one of these errors.

        It warns of such an error, unless `is_quiet` is set.
        """
        return self

    def with_plain_calls(self) -> Self:
        """A variant that calls the function with plain numbers, exactly once for each point."""
        return self

    # What results remember of the model

    def attributes(self) -> dict[str, str]:
        """What a result must carry to be understood alone. `ModelRecord` reads it back.

        All values are text, so that any file format can hold them.
        """
        return {"package_version": __version__}

    def fingerprint(self, points: Points) -> Fingerprint | None:
        """What a store keeps in order to notice that the formulas have changed.

        It is None for the package's own formulas, which its version identifies.
        """
        return None
