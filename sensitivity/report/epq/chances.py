"""What becomes of the cheaper policy in the random draws, in sentences."""

from sensitivity.formatting import format_percent
from sensitivity.model.epq.outputs import POLICIES
from sensitivity.report.epq.context import ScenarioContext, other_policy
from sensitivity.report.failures import describe_conditions


def infeasible_share(context: ScenarioContext, policy: str) -> float:
    """The share of all draws in which a policy is infeasible."""
    return float(context.risk["infeasible_chance"].sel(policy=policy))


def describe_chances(context: ScenarioContext, opening: str = "") -> str:
    """Say how often the cheaper policy fails, wins and loses, with the worst news first.

    `opening` is a clause that goes before the policy's name.
    """
    policy = context.solution.require()
    fails = infeasible_share(context, policy)
    early_wins = float(context.risk["win_chance"])
    wins = early_wins if policy == "n_plus_1" else 1 - fails - early_wins
    loses = round(1 - fails - wins, 12)  # without the noise that would read as a tiny share

    text = opening + POLICIES[policy] if opening else POLICIES[policy].capitalize()
    if fails:
        text += f" is infeasible in {format_percent(fails)} of all draws"
        both_fail = infeasible_share(context, "n")
        if both_fail and policy != "n":
            text += f", and policy n too in {format_percent(both_fail)}"
        text += f". It is feasible and the better choice in {format_percent(wins)} of all draws"
    else:
        text += (
            f" is feasible in all draws, and the better choice in {format_percent(wins)} of them"
        )
    if loses:
        text += f"; {POLICIES[other_policy(policy)]} beats it in {format_percent(loses)}"
    return f"{text}."


def summarize_risk(context: ScenarioContext) -> str:
    """Say how far the cheaper policy can be trusted, as a paragraph of the opening answer."""
    ranges = "within the study's ranges" if context.study_ranges else "each within ±20 %"
    chances = describe_chances(context, f"When all inputs are drawn at random, {ranges}, ")
    return " ".join([chances, *describe_conditions(context.failures)])
