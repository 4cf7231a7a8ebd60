"""The options: their answer, their ranking, and the table of alternatives in the report."""

from collections.abc import Mapping
from textwrap import shorten

from ionodesk.charts.content import Cell, Column, Fact, Facts, Table, Tone
from ionodesk.charts.spec import Axis, Chart, Colour, Mark, Plot, Points, Rule
from ionodesk.gbas.service.estimate import SAMPLED_PERIODS
from ionodesk.study.options.table import UNCHANGED, Figure, OptionRow, OptionTable
from ionodesk.wording import percent_down

_STANDINGS = {"approvable": "today's standards", "study": "a study only"}
_AVAILABILITY_ONLY = (
    "Only the availability is judged here. Whether the threat model holds is judged in the conclusion."
)
_FIGURE_COLUMNS = (
    Column("All ends at once", "%", ".2f"),
    Column("Worst end", "%", ".2f"),
    Column("Target"),
)


def options_facts(table: OptionTable, adopted: str = "") -> Facts:
    """Answer what would make the service work."""
    now = table.named(UNCHANGED)
    best = table.named(table.recommended) if table.recommended else table.nearest
    items = [
        Fact("Target", f"{100 * table.availability_target:.6g} %"),
        Fact("As it stands, worst runway end", percent_down(now.availability_worst_end), _tone(now)),
    ]
    if best and best is not now:
        label = "Recommended" if table.recommended else "Best that was tried"
        items.append(
            Fact(f"{label}, worst runway end", percent_down(best.availability_worst_end), _tone(best))
        )
    if adopted:
        items.append(Fact("Adopted", shorten(adopted, 40, placeholder=" …"), "accent"))
    return Facts(items, answer(table), [*table.caveats, *table.notes, *_losses(table), _AVAILABILITY_ONLY])


def _losses(table: OptionTable) -> list[str]:
    """Explain rows that a reader would take for mistakes."""
    now = table.named(UNCHANGED)
    floor = now.availability_worst_end - now.availability_error
    if all(row.availability_worst_end >= floor for row in table.options):
        return []
    return [
        "Some options give less than the case as it stands. Inflation can take back what better equipment "
        "gains, and the search for values always finds safe ones, but not always the best."
    ]


def answer(table: OptionTable) -> str:
    """Recommend an option, or say how near the best one comes."""
    if table.recommended == UNCHANGED:
        return "The case meets its availability target as it stands."
    if table.recommended:
        best = table.named(table.recommended)
        hours = (
            f", in the {100 * best.hours_served:.0f} % of the hours that it serves"
            if best.hours_served < 1
            else ""
        )
        return f"Of the options tried, '{best.name}' is the least demanding that meets the target{hours}."
    if (nearest := table.nearest) is None:
        return "The case is a study, so none of its options can be recommended."
    short = 100 * (table.availability_target - nearest.availability_worst_end)
    gap = f"is {short:.2f} percentage points short" if short > 0 else "is too near the target to tell"
    none = "No option that was tried meets the target with today's standards and aircraft."
    return f"{none} The best, '{nearest.name}', {gap}."


def options_table(table: OptionTable, selected: str | None = None, adopted: str = "") -> Table:
    """Rank the options. Their names are the keys."""
    rows: list[list[Cell]] = []
    for rank, row in enumerate(table.options, 1):
        marks = {"recommended": row.name == table.recommended, "adopted": row.name == adopted}
        own = [mark for mark, holds in marks.items() if holds]
        if row.standing == "study" or not own:
            own.append(_STANDINGS[row.standing])
        remark = ", ".join(own)
        rows.append([rank, row.name, *_figure_cells(row), row.effort, remark])
    return Table(
        "The options, with satellite outages. Each is a full screening with its independent check",
        [Column("Rank"), Column("Option"), *_FIGURE_COLUMNS, Column("Effort", "points"), Column("Standing")],
        rows,
        [row.name for row in table.options],
        [_tone(row) for row in table.options],
        selected,
    )


def options_chart(table: OptionTable, selected: str | None = None) -> Chart:
    """Plot the worst runway end of each option against the target."""
    rows = table.options[::-1]
    marks: list[Mark] = [Rule("x", 100 * table.availability_target, label="target", colour="ink")]
    kinds: dict[Tone, tuple[str, Colour]] = {
        "good": ("meets the target", "good"),
        "ink": ("does not", "warning"),
        "danger": ("check failed", "danger"),
        "muted": ("a study only", "muted"),
    }
    for tone, (label, colour) in kinds.items():
        if own := {at: row for at, row in enumerate(rows) if _tone(row) == tone}:
            x = [100 * row.availability_worst_end for row in own.values()]
            low, high = (
                [100 * (r.availability_worst_end + side * r.availability_error) for r in own.values()]
                for side in (-1, 1)
            )
            names = [row.name for row in own.values()]
            marks.append(
                Points(x, list(own), x_bars=(low, high), tips=names, keys=names, label=label, colour=colour,
                       size=8, hollow=tone == "muted")
            )  # fmt: skip
    marks += [
        Points([100 * row.availability_worst_end], [at], colour="accent", size=15, hollow=True)
        for at, row in enumerate(rows)
        if row.name == selected
    ]
    names = [shorten(f"{len(rows) - at}. {row.name}", 21, placeholder=" …") for at, row in enumerate(rows)]
    x_axis = Axis("Availability of the worst runway end", "%", include=(100 * table.availability_target, 100))
    return Chart("The options against the target", [Plot(x_axis, Axis(names=names), marks)])


def changes_table(table: OptionTable) -> Table:
    """Say what each single change is. A combination has the names of its parts."""
    rows = [(row.name, row.changes[0]) for row in table.options if len(row.changes) == 1]
    return Table("What each option changes", [Column("Option"), Column("Change")], rows)


def row_facts(row: OptionRow) -> Facts:
    """Describe one option."""
    items = [Fact(f"Worst runway end, {row.worst_end}", percent_down(row.availability_worst_end), _tone(row))]
    if row.hours_served < 1:
        items.append(Fact("Hours with a service", percent_down(row.hours_served), "warning"))
    return Facts(items, "" if row.changes else "Nothing changes.", row.changes)


def sensitivities_table(table: OptionTable) -> Table:
    """List the estimates under other assumptions."""
    return Table(
        f"Sensitivities of the case as it stands, estimated from {SAMPLED_PERIODS} periods",
        [Column("Assumption"), Column("Worst end, about", "%", ".1f")],
        [(each.assumption, 100 * each.availability_worst_end) for each in table.sensitivities],
        caveats=["These are assumptions, and no options: only evidence can change them."],
    )


def alternatives_table(
    table: OptionTable | None, adopted: str, cases: Mapping[str, tuple[str, Figure | str]]
) -> Table:
    """Join the options and the other cases. Each case has what differs, and its figure or why it has none."""
    rows: list[list[Cell]] = [
        [
            row.name,
            *_figure_cells(row),
            _STANDINGS[row.standing],
            " ".join(row.changes[:1] if len(row.changes) == 1 else ()),
        ]
        for row in (table.options if table else ())
        if row.name != adopted
    ]
    for name, (differs, figure) in cases.items():
        cells: list[Cell] = [None, None, figure] if isinstance(figure, str) else _figure_cells(figure)
        rows.append([name, *cells, None if isinstance(figure, str) else _STANDINGS[figure.standing], differs])
    columns = [Column("Alternative"), *_FIGURE_COLUMNS, Column("Standing"), Column("What differs")]
    return Table("The alternatives to the submitted case, with satellite outages", columns, rows)


def _figure_cells(figure: Figure) -> list[Cell]:
    """Give shares that are rounded down, so that none seems to reach a target that it misses."""
    shares = (figure.availability_weighted, figure.availability_worst_end)
    target = "met" if figure.meets_target else "not met" if figure.check_passed else "check failed"
    if figure.hours_served < 1:
        target += f", in {100 * figure.hours_served:.0f} % of the hours"
    return [*(float(percent_down(share).split()[0]) for share in shares), target]


def _tone(row: OptionRow) -> Tone:
    if not row.check_passed:
        return "danger"
    return "muted" if row.standing == "study" else "good" if row.meets_target else "ink"
