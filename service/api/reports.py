"""A result as one page."""

from fastapi import APIRouter

router = APIRouter()
