"""The order of a review: first the episodes whose decision can change the threat model or the verdict."""

from collections.abc import Sequence
from dataclasses import dataclass

from ionodesk.study.conclusion.episodes import breaches, is_steep
from ionodesk.study.document import Study
from ionodesk.study.review import Review, Row
from ionodesk.study.steps.threat import compare
from ionodesk.threat.envelope import envelope_parts
from ionodesk.wording import counted


@dataclass(frozen=True)
class ReviewOrder:
    """The episodes that wait for a decision."""

    deciding: Sequence[tuple[Row, str]]
    """Each with the reason why it matters, the gravest first."""
    others: Sequence[Row]
    """They lie inside every model in use, with their bounds, and set no part of the envelope."""

    @property
    def rows(self) -> list[Row]:
        """All of them, in the order in which to review them."""
        return [*(row for row, _ in self.deciding), *self.others]

    @property
    def sentence(self) -> str:
        """How much of the review can still change anything."""
        if self.deciding:
            first = f"{counted(len(self.deciding), 'episode')} can change the threat model or the verdict."
            return f"{first} The other {len(self.others):,} cannot." if self.others else first
        if self.others:
            return (
                f"The remaining {counted(len(self.others), 'episode')} cannot change the threat model, and "
                "none lies outside it. You may accept them together, with one note."
            )
        return "Every episode has a decision."


def review_order(study: Study, review: Review) -> ReviewOrder:
    """Sort the unreviewed episodes. Rejecting one that sets the envelope lets the next take its place."""
    waiting, why = review.unreviewed, dict[int, str]()
    known = study.threat_models()
    for model in (
        known[name] for name in dict.fromkeys(c.threat for c in study.screening.concluded) if name in known
    ):
        left_out = {each.front.label for each in breaches([row.event for row in waiting], model)}
        for row in (row for row in waiting if row.event.label in left_out):
            why.setdefault(id(row.event), f"It lies outside '{model.name}'.")
        for row in (row for row in waiting if not row.event.bounded and is_steep(row.event, model)):
            why.setdefault(id(row.event), "Its slope has no upper bound.")
    compared = compare([row.event for row in review.rows if row.decision != "rejected"], ())
    event_of = {id(front): event for event, front in zip(compared.events, compared.fronts, strict=True)}
    for part in envelope_parts(compared.fronts, study.threat.envelope) if compared.fronts else ():
        if part.front:
            why.setdefault(id(event_of[id(part.front)]), f"It sets the {part.name}.")
    for row in (row for row in waiting if row.reopened):
        why.setdefault(id(row.event), "Its evidence has changed.")
    rows = {id(row.event): row for row in waiting}
    return ReviewOrder(
        [(rows[key], reason) for key, reason in why.items() if key in rows],
        [row for row in waiting if id(row.event) not in why],
    )
