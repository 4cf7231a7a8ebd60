"""What holds for every public function: its docstring, its example, its defaults and its checks."""

import ast
import doctest
import inspect
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from ionodesk import api
from ionodesk.fronts.settings import ThresholdSettings
from ionodesk.gbas.scenarios import Scenario
from ionodesk.gbas.sigmas import GbasSettings, Point
from ionodesk.sbas.settings import FitSettings, UserSettings
from ionodesk.settings import declarations

FUNCTIONS = [getattr(api, name) for name in api.__all__ if inspect.isfunction(getattr(api, name))]
EQUATIONS = [function for function in FUNCTIONS if function.__module__ != "ionodesk.api.tables"]
every_equation = pytest.mark.parametrize("function", EQUATIONS, ids=lambda function: function.__name__)
SKY = [80, 45, 30, 20, 15, 10], [0, 60, 150, 220, 290, 340]


def example_arguments(function):
    """Every argument of the first call in its docstring, with the defaults."""
    calls = []

    def noting(*arguments, **named):
        calls.append(inspect.signature(function).bind(*arguments, **named))
        return function(*arguments, **named)

    names = {**vars(api), function.__name__: noting}
    for example in doctest.DocTestParser().get_examples(function.__doc__):
        exec(compile(ast.parse(example.source), "example", "exec"), names)
    calls[0].apply_defaults()
    return dict(calls[0].arguments)


@every_equation
def test_the_docstring_has_a_formula_a_source_a_range_and_an_example_that_holds(function):
    text = inspect.getdoc(function)
    assert "\n\n    " in text and "\n\nSource: " in text and "\n\nValidity: " in text
    public = {name: getattr(api, name) for name in api.__all__}
    test = doctest.DocTestParser().get_doctest(text, public, function.__name__, None, 0)
    failed, tried = doctest.DocTestRunner().run(test)
    assert tried and not failed


@every_equation
def test_what_is_no_finite_number_is_refused_by_its_name(function):
    given = example_arguments(function)
    for name, value in given.items():
        for wrong in (np.inf, -np.inf, "many", [[1.0], [1.0, 2.0]], 1j, None):
            if name in ("zero_mean", "model") or (wrong is None and value is None):
                continue
            with pytest.raises(api.SettingError, match=name):
                function(**given | {name: wrong})


@every_equation
def test_a_missing_value_is_refused_or_gives_no_number(function):
    given = example_arguments(function)
    for name, value in given.items():
        if name in ("model", "zero_mean", "satellites") or value is None:
            continue
        try:
            found = function(**given | {name: np.full(np.shape(value), np.nan)})
        except api.IonoDeskError:
            continue
        assert np.isnan(found).all(), name


def test_the_defaults_are_those_of_the_application():
    declared = {}
    for model in (Scenario, FitSettings, UserSettings, ThresholdSettings, GbasSettings, Point):
        declared |= {name: one.default for name, one in declarations(model).items()}
    declared["k_ffmd"] = GbasSettings().h0_multiplier
    defaults = [
        (function.__name__, name, parameter.default)
        for function in EQUATIONS
        for name, parameter in inspect.signature(function).parameters.items()
        if name in declared and parameter.default is not parameter.empty
    ]
    assert len(defaults) > 50
    assert [entry for entry in defaults if entry[2] != declared[entry[1]]] == []


def test_numbers_give_a_number_and_arrays_keep_their_shape_and_their_gaps():
    assert type(api.obliquity_factor(np.int32(30))) is float
    assert api.sigma_iono_m([[10], [20]], distance_km=[1, 2, 3]).shape == (2, 3)
    assert api.sigma_pr_gnd_m(np.uint8(60), receivers=np.int64(3)) == api.sigma_pr_gnd_m(60.0)
    for gap in (np.ma.array([30, 40], mask=[0, 1]), pd.Series([30, None], dtype="Float64")):
        assert np.isnan(api.sigma_pr_gnd_m(gap)).tolist() == [False, True]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: api.obliquity_factor([10, 91]), "elevation_deg must be between 0 and 90, but 91 was given"),
        (lambda: api.sigma_iono_m(10, distance_km=6000), "distance_km must be between 0 and 200"),
        (lambda: api.sigma_iono_m([10, 20], [1, 2, 3]), r"elevation_deg has the shape \(2,\)"),
        (lambda: api.sigma_pr_gnd_m(10, receivers=5), "receivers"),
        (lambda: api.delay_from_phases_m(1, 0, 1575.42, 1227.6), "first_frequency_hz must be between"),
        (lambda: api.delay_from_phases_m(1, 0, 1.5e9, 1.5e9), "must differ"),
        (lambda: api.roti_tecu_min(pd.date_range("2020", periods=9), 1), "time_s must be a number"),
        (lambda: api.rate_of_tec_tecu_min([0, 30, 30], 1), "must rise"),
        (lambda: api.roti_tecu_min([0, 30], 1), "needs five rates"),
        (lambda: api.gaussian_overbound([1, 2, 3]), "too few"),
        (lambda: api.front_velocity([0, 5], [0, 5], [0, 9]), "three stations"),
        (lambda: api.front_velocity([0, 5, 10], [0, 5, 10.1], [0, 9, 18]), "in a line"),
        (lambda: api.front_velocity([0, 5, 0], [0, 0, 5], 0), "at all stations at once"),
        (lambda: api.threat_slope_mm_km("mars", 10), "Choose one of: conus"),
        (lambda: api.vertical_protection_level_m([10, 20, 30], [0, 90, 180]), "four satellites"),
        (lambda: api.vertical_protection_level_m([30] * 4, [0, 90, 180, 270]), "do not determine"),
        (lambda: api.vertical_protection_level_m(SKY[0], SKY[1][:5]), "has 6 and azimuth_deg has 5"),
        (lambda: api.vertical_protection_level_m(*SKY, satellites=range(6)), "such as 'G05'"),
        (lambda: api.miev_m([], 1), "no satellite"),
        (lambda: api.miev_m([1, 1], [1, -1]), "range_error_m must be at least 0"),
        (lambda: api.r_irreg(3), "points must be between 4"),
        (lambda: api.r_irreg(10.5), "whole number"),
        (lambda: api.planar_fit(0, 0, [0] * 12, range(12), 1, 1), "in one line"),
        (lambda: api.user_correction(1, 1, [0, 1], [0, 0], 1, 3), "Latitude 1, longitude 0 is not"),
        (lambda: api.user_correction(1, 1, [0, 0], [-180, 180], 1, 3), "twice"),
        (lambda: api.sbas_protection_levels(*SKY, 1, mask_deg=25), "At least four"),
    ],
)
def test_input_that_cannot_give_a_result_gets_a_clear_error(call, words):
    with pytest.raises(api.IonoDeskError, match=words):
        call()


def test_importing_loads_neither_qt_nor_the_table_libraries():
    script = """
import sys
from ionodesk.api import *
assert not {"PySide6", "pyqtgraph", "pandas", "xarray"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
