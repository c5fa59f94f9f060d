"""The model of several echoes is that of the strongest, which carries the rest as `others`."""

import dataclasses
from collections.abc import Sequence

from .parts import Echo, EchoChoice, Model, PriorChoice, Spread


def _alone(echo: Echo) -> Echo:
    echo = dataclasses.replace(echo, others=())
    return dataclasses.replace(echo, second_echo=False) if isinstance(echo, Spread) else echo


def joined(models: Sequence[Model]) -> Model:
    first, *rest = (Model(_alone(echo), prior) for echo, prior in models)
    echo = dataclasses.replace(first.echo, others=tuple(rest))
    if isinstance(echo, Spread):
        echo = dataclasses.replace(echo, second_echo=True)
    return Model(echo, first.prior)


def parted(
    echo: EchoChoice, prior: PriorChoice, count: int
) -> list[tuple[EchoChoice, PriorChoice]]:
    """What to fit or hold for each component. An echo without `others` serves for all."""
    if not isinstance(echo, Echo):
        return [(echo, prior)] * count
    if not echo.others:
        return [(_alone(echo), prior)] * count
    if len(echo.others) + 1 != count:
        known = len(echo.others) + 1
        raise ValueError(
            f"the echo was fitted with {known} components, not {count}; "
            f"give components={known}, or fit again"
        )
    rest = [(other.echo, prior if isinstance(prior, str) else other.prior) for other in echo.others]
    return [(_alone(echo), prior), *rest]
