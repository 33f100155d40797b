"""The fields of a distribution as inputs of a model, when it describes the defect rate."""

from sensitivity.model.quantities import Parameter
from sensitivity.values import FINITE, NOT_NEGATIVE, POSITIVE, SHARE

DEFECT_PREFIX = "defect_"  # the field `high` is the input `defect_high`

# Which of these inputs a scenario has depends on the family of its distribution.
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
