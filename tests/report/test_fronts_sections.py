"""The report's chapters on thresholds, fronts and the replay."""

from ionodesk.cli.running import with_paths
from ionodesk.report.charts.spec import Chart
from ionodesk.report.content import Facts, Heading, Table
from ionodesk.report.section import Sources
from ionodesk.report.sections.fronts import sections
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.steps.fronts import FRONTS
from ionodesk.study.steps.replay import REPLAY
from tests.fronts.replayed import network_with


def chapters(study, results):
    return {section.title: section for section in sections(Sources(study, results))}


def of_kind(section, kind):
    return [block for block in section.blocks if isinstance(block, kind)]


def test_verdicts_decide_what_is_shown_and_outlive_the_data(tmp_path):
    network_with([(1500, 250, 60, 300, 130)], duration_s=3600, interval_s=30)[0].write_rinex(tmp_path)
    study, results = with_paths(Study(), [tmp_path]), Results()
    assert not chapters(study, results)
    events = results.get(FRONTS, study).events
    kept, dropped, *_ = [event for event in events if event.status == "estimated"]
    part = study.fronts.with_verdict(kept, "accepted", "Clear.", events)
    study = study.replace(fronts=part.with_verdict(dropped, "rejected", "Too low.", events))

    found = chapters(study, results)
    assert list(found) == ["Thresholds", "Fronts"]
    assert "default, not from quiet days" in found["Thresholds"].blocks[0]
    fronts = found["Fronts"]
    assert Heading(f"Accepted: {kept.label}") in fronts.blocks and "Note: Clear." in fronts.blocks
    assert all(kept.label in chart.title for chart in of_kind(fronts, Chart)) and of_kind(fronts, Chart)
    low, high = map(
        float, of_kind(fronts, Facts)[0].items[0].label.removeprefix("Speed (")[:-1].split(" to ")
    )
    assert low <= kept.speed_m_s_range[0] < kept.speed_m_s_range[1] <= high
    [rejected] = [table for table in of_kind(fronts, Table) if table.title == "Rejected events"]
    assert [row[-1][:8] for row in rejected.rows] == ["Too low."]

    results.get(REPLAY, study)
    assert "Replay" in chapters(study, results)
    alone = chapters(study.replace(inputs=()), Results())["Fronts"]
    assert alone.synthetic and not of_kind(alone, Chart) and Heading("Rejected events") in alone.blocks
