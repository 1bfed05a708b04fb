"""The pages for people. Their files are in ``service/web``."""

from fastapi import APIRouter

router = APIRouter(include_in_schema=False)
