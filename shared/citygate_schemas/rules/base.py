"""Every group of figures in a utility's folder names where it came from."""

from typing import Self

from pydantic import BaseModel, ConfigDict, Field, model_validator


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class Cited(Section):
    """A group of figures that names its source.

    `source` is a tariff section, a publication, or `assumed: why`. `assumed` marks single figures of the group.
    """

    source: str = Field(min_length=1)
    assumed: dict[str, str] = {}

    @model_validator(mode="after")
    def _assumed_figures_exist(self) -> Self:
        if unknown := sorted(self.assumed.keys() - type(self).model_fields.keys()):
            raise ValueError(f"`assumed` names no figure of this group: {', '.join(unknown)}")
        return self

    @property
    def is_assumed(self) -> bool:
        return self.source.startswith("assumed") or bool(self.assumed)
