"""Networks and plans as tables."""

from fastapi import APIRouter

router = APIRouter(prefix="/v1", tags=["Tables"])
