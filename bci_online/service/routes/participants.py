"""Routes for the people of whom the data folder holds anything."""

from fastapi import APIRouter

from bci_online.live.participants import Participants, Withdrawal, survey, withdraw
from bci_online.service.routes import TheManager

router = APIRouter(prefix="/v1/participants", tags=["participants"])


@router.get("")
def list_participants(manager: TheManager) -> Participants:
    """List everybody of whom the data folder holds anything, and what it holds."""
    holdings = survey(manager.folder, manager.sessions())
    return Participants(participants=holdings.everybody(), unnamed=holdings.of(None))


@router.delete("/{participant:path}")
def delete_participant(participant: str, manager: TheManager) -> Withdrawal:
    """Delete all that is a participant's, take them out of other models, and say what could not be done."""
    return withdraw(participant, manager.folder, manager.sessions)
