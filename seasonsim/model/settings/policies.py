"""The settings of the built-in policies, as a scenario holds them."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, SerializeAsAny, field_validator, model_validator

from seasonsim.model.settings.validation import (
    COMMON,
    Name,
    NonNegative,
    Number,
    Settings,
    Share,
    problem,
)
from seasonsim.model.text import suggest


class PolicySettings(Settings):
    """What every built-in policy takes."""

    kind: str = Field(
        description="snp: most expected profit. ra: most profit within a limit on risk. rm: least "
        "risk. cvar: the best poor seasons. survival: the best chance of lasting. usual: every "
        "market, and the forecast plus a cover. fixed: the same plan every season"
    )
    name: Name | None = Field(
        default=None, description="By default, the kind", json_schema_extra=COMMON
    )
    critical_profit: Number | None = Field(
        default=None,
        description="Risk is the chance of a profit below it. By default 10% of the SNP "
        "plan's expected profit, or 0 where that is not positive",
    )

    @property
    def label(self) -> str:
        """The name that results show."""
        return self.name or self.kind


class MethodSettings(PolicySettings):
    """What the policies that solve one season at a time take."""

    method: Literal["auto", "paper", "paper-enumeration"] = Field(
        default="auto", description="How a season is solved"
    )
    line_search: bool = Field(default=True, description="For the paper's methods only")

    @model_validator(mode="after")
    def _check_line_search(self) -> Self:
        if self.method == "auto" and not self.line_search:
            raise problem('applies only to method "paper" or "paper-enumeration"', "line_search")
        return self


class SNPSettings(MethodSettings):
    """Most expected profit."""

    kind: Literal["snp"] = "snp"


class RMSettings(MethodSettings):
    """Least risk."""

    kind: Literal["rm"] = "rm"


class RASettings(MethodSettings):
    """Most expected profit within a limit on risk."""

    kind: Literal["ra"] = "ra"
    alpha: Share | None = Field(
        default=None,
        description="The limit on risk. By default halfway between the SNP plan's and the least",
    )
    alpha_share: Share | None = Field(
        default=None, description="The limit, as a share of the SNP plan's risk"
    )

    @model_validator(mode="after")
    def _check_one_limit(self) -> Self:
        if self.alpha is not None and self.alpha_share is not None:
            raise problem("give either alpha or alpha_share, not both", "alpha_share")
        return self


class CVaRSettings(PolicySettings):
    """The most profit in the poorest seasons."""

    kind: Literal["cvar"] = "cvar"
    tail: Number = Field(
        default=0.1, gt=0, le=1, description="The share of a season's outcomes that count as poor"
    )
    weight: Share = Field(
        default=1.0, description="The weight on their mean profit. The rest is on expected profit"
    )


class SurvivalSettings(PolicySettings):
    """The best chance of lasting to the horizon."""

    kind: Literal["survival"] = "survival"
    target: Share | None = Field(
        default=None, description="If given, earn the most while surviving with this chance"
    )
    tolerance: Share = Field(
        default=1e-4, description="How much survival, over the whole horizon, may go for profit"
    )


class FixedSettings(PolicySettings):
    """The same plan every season, or in season 1 and `then` another policy."""

    kind: Literal["fixed"] = "fixed"
    markets: tuple[Name, ...] | None = Field(
        default=None,
        description="The markets that a fixed plan serves; by default all",
        json_schema_extra=COMMON,
    )
    quantity: NonNegative | None = Field(default=None, description="The units that it orders")
    quantities: dict[Name, NonNegative] | None = Field(
        default=None, description="The same, by product"
    )
    then: SerializeAsAny[Name | PolicySettings | None] = Field(
        default=None, description="The name or the kind of the policy that takes over in season 2"
    )

    @field_validator("then", mode="before")
    @classmethod
    def _read_then(cls, given: Any) -> Any:
        if isinstance(given, Mapping | PolicySettings):
            return read_policy(given)
        if not isinstance(given, str | None):
            raise ValueError(f"must be the name or the kind of a policy, not {given!r:.60}")
        return given

    @model_validator(mode="after")
    def _check_one_order(self) -> Self:
        if self.quantity is None and self.quantities is None:
            raise problem("is missing; give it a value, or give quantities by product", "quantity")
        if self.quantity is not None and self.quantities is not None:
            raise problem("give either quantity or quantities, not both", "quantities")
        return self

    def __hash__(self) -> int:
        return hash((self.name, self.markets, self.quantity))


class UsualSettings(PolicySettings):
    """Every market, and the forecast plus a cover."""

    kind: Literal["usual"] = "usual"
    cover: Number = Field(
        default=0.1, ge=-1, le=10, description="The share of mean demand to order on top of it"
    )


KINDS: dict[str, type[PolicySettings]] = {
    "snp": SNPSettings,
    "ra": RASettings,
    "rm": RMSettings,
    "cvar": CVaRSettings,
    "survival": SurvivalSettings,
    "fixed": FixedSettings,
    "usual": UsualSettings,
}
# The kinds that a name alone can ask for, since every setting of theirs has a default.
READY_KINDS = [kind for kind in KINDS if kind != "fixed"]


def read_policy(given: Any) -> PolicySettings:
    """Return the settings that a table describes."""
    if isinstance(given, PolicySettings):
        return given
    if not isinstance(given, Mapping):
        raise problem(
            "must be a built-in policy or a table with a kind; pass your own policy to the study "
            "instead, as policies={'name': policy}"
        )
    kind = given.get("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        cause = "is missing" if kind is None else f"unknown kind {kind!r}"
        raise problem(f"{cause}. {suggest(str(kind or ''), KINDS)}", "kind")
    return KINDS[kind](**given)
