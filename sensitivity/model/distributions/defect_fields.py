"""The fields of a distribution as inputs of a model, when it describes the defect rate."""

from sensitivity.model.quantities import Parameter
from sensitivity.values import (
    FINITE,
    NOT_NEGATIVE,
    POSITIVE,
    SHARE,
)

# The fields of the defect laws. Which of them a scenario has depends on its law.
DEFECT_PREFIX = "defect_"
DEFECT_FIELDS = {
    DEFECT_PREFIX + field: Parameter(DEFECT_PREFIX + field, label, "", valid, required=False)
    for field, label, valid in (
        ("rate", "Defect rate", SHARE),
        ("low", "Lowest defect rate", SHARE),
        ("mode", "Likeliest defect rate", SHARE),
        ("high", "Highest defect rate", SHARE),
        ("alpha", "Defect shape α", POSITIVE),
        ("beta", "Defect shape β", POSITIVE),
        ("mean", "Defect rate's centre", FINITE),
        ("std", "Defect rate's spread", POSITIVE),
        ("scale", "Defect rate multiplier", NOT_NEGATIVE),
    )
}
