"""The reviewed model's card, for reading."""

from collections.abc import Iterator, Mapping, Sequence

import msgspec

from monitor.wording import counted
from tailwatch.report import names
from tailwatch.report.document import Block, Bullets, Paragraph, facts
from tailwatch.report.model_cards import ModelCard
from tailwatch.report.review import Review, Subject

_MOST_PARAMETERS = 24


def model(review: Review, subject: Subject, cards: Sequence[ModelCard]) -> Iterator[Block]:
    card = next(each for each in cards if each.model == subject.period.model)
    scale = next(each for each in review.scales if each.model == card.model)
    yield Paragraph(card.purpose)
    size = None
    if scale.median_ratio is not None and scale.against != card.model:
        size = (
            f"Its VaR was {scale.median_ratio:.2f} times that of {scale.against}, as the median of the last "
            f"{counted(scale.n, review.period)}; from half to twice is in line."
        )
    settings = {key: value for key, value in card.settings.items() if value is not None}
    yield facts(
        ("Method", card.method),
        ("Settings", ", ".join(f"{key} = {_as_set(value)}" for key, value in settings.items())),
        ("Fits in the period", _fits(card)),
        *((f"Fit of {fit.date}", _parameters(fit.parameters)) for fit in card.last_accepted_fits),
        ("Scale", size),
    )
    yield Bullets("Assumptions", card.assumptions)
    yield Bullets("Limits", card.limits)
    yield Paragraph(f"The folder {names.CARDS} has a card for each model, with every fit.", aside=True)


def _as_set(value: object) -> str:
    """As the settings file writes it."""
    return msgspec.json.encode(value).decode()


def _fits(card: ModelCard) -> str | None:
    refused = [each for each in card.fits if not each.accepted]
    if not refused:
        return f"{len(card.fits):,}, all accepted" if card.fits else None
    last = refused[-1]
    return f"{len(card.fits):,}, of which {len(refused):,} refused, last on {last.date}: {last.reason}"


def _parameters(parameters: Mapping[str, float | None]) -> str:
    written = [f"{name} = {value:.4g}" for name, value in parameters.items() if value is not None]
    more = len(written) - _MOST_PARAMETERS
    return ", ".join(written[:_MOST_PARAMETERS]) + (f" and {more:,} more" if more > 0 else "")
