"""Refusals: errors that are the user's to fix, and that say how."""


class RefusalError(Exception):
    """A request that cannot be met. The message names the cause and the remedy in a line or two.

    `code` is the stable name that the service sends, with the HTTP status `status`.
    """

    code = "invalid"
    status = 422


class NotFoundError(RefusalError):
    """The named thing does not exist."""

    code = "not_found"
    status = 404


class ConflictError(RefusalError):
    """The request does not suit the present state."""

    code = "conflict"
    status = 409


class CancelledError(ConflictError):
    """The job was cancelled before it was done."""

    code = "cancelled"


class OtherPersonError(ConflictError):
    """Something was asked on behalf of a person who has left the headset."""

    code = "other_participant"

    def __init__(self, message: str = "The session has another participant now.") -> None:
        super().__init__(message)


class TooLargeError(RefusalError):
    """The request is past a size limit."""

    code = "too_large"
    status = 413


class TooManyError(RefusalError):
    """The request is past a limit on counts or rates."""

    code = "too_many"
    status = 429


class StorageError(RefusalError):
    """The disk refused a write."""

    code = "storage"
    status = 507


class JobError(RefusalError):
    """A job that failed through no fault of the request."""

    code = "job_failed"
    status = 503
