"""The stages through their own interfaces, and what must agree between the places that declare a field."""

from dataclasses import fields

import numpy as np
import pytest

import steadybeam as sb
from benchmarks.scenes import covariance_of, line
from schemas import requests
from schemas.kinds import KINDS
from schemas.requests import DesignRequest
from steadybeam.client import AsyncClient, Client
from steadybeam.estimation.sources import estimate_sources
from steadybeam.modes.intake import read_request
from steadybeam.reporting.report import report
from steadybeam.request import Options, Request
from steadybeam.weights.problem import formulate, minimise_interference
from steadybeam.weights.solve import solve
from tests.support import assert_close

WANTED, JAMMER = 3 * line(8, [10]), 30 * line(8, [-40])


def test_the_stages_in_turn_give_mvdr_on_the_interference_alone():
    spec, covariance = read_request(Request(covariance_of(np.vstack([WANTED, JAMMER]), 1), [sb.Signal(line(8, 10))]))
    estimate = estimate_sources(covariance, spec)
    assert estimate.signals[0].power == pytest.approx(9, rel=0.02)
    solution = solve(formulate(spec, minimise_interference(covariance, estimate.interference)))
    result = report(spec, covariance, estimate, solution)
    best = np.linalg.solve(covariance_of(JAMMER, 1), line(8, 10))
    assert_close(result.weights, best / np.vdot(line(8, 10), best), 1e-2)


def test_the_librarys_options_and_the_schema_name_the_same_fields():
    own = {field.name for field in fields(Request)}
    assert Options.__annotations__.keys() == own - {"covariance", "signals"}
    nested = requests.Options.model_fields
    assert own <= DesignRequest.model_fields.keys() | nested.keys()


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.request.__name__)
def test_every_kind_of_job_is_a_call_of_the_library_and_of_both_clients(kind):
    name = kind.job.function.__name__
    assert getattr(sb, name) is kind.job.function
    assert getattr(Client, name).__name__ == getattr(AsyncClient, name).__name__ == name
