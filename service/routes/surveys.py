"""Surveys of what is in a capture."""

from fastapi import APIRouter, Depends

from schemas.responses import SurveyJob, SurveyPage
from service.problems import documented
from service.routes.jobs import add_lifecycle, add_submit, known_parameters

router = APIRouter(tags=["surveys"], dependencies=[Depends(known_parameters)], responses=documented(401, 403, 422, 503))
add_submit(router, "/v1/surveys", "survey", SurveyJob, "See what is in a capture")
add_lifecycle(router, "surveys", SurveyJob, SurveyPage)
