"""Tell what has become of a vendor's job: whether it has results, has ended without them, or may still exist.

Programs are submitted again only when their job has certainly ended, so every doubtful case counts as a job that may
still exist. The SDKs' classes are recognised by name, and none of them is imported.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

_FAILED_STATES = ("ERROR", "FAILED", "FAILURE")
_CANCELLED_STATES = ("CANCELLED", "CANCELED", "CANCELLING", "DELETED")
_WAITING_STATES = ("INITIALIZING", "VALIDATING", "CREATED", "SUBMITTED", "READY", "PENDING", "QUEUED", "RUNNING")
# The jobs of Qiskit's and Braket's local simulators have ids, but end with the process.
_LOCAL_JOBS = ("PrimitiveJob", "AerJob", "LocalQuantumTask")
# IBM raises the second when a job exceeds the user's max_execution_time.
_CANCELLATIONS = ("CancelledError", "RuntimeJobMaxTimeoutError")
# The network errors of botocore, httpx, urllib3 and gRPC do not derive from OSError.
_NETWORK_ERRORS = re.compile("Timeout|Connection|Transport|HTTPClientError|ProtocolError|Unavailable|DeadlineExceeded")
_REQUEST_TIMEOUT, _TOO_MANY_REQUESTS, _CLIENT_CLOSED_REQUEST = 408, 429, 499


class JobFailedError(Exception):
    """A vendor's job has ended without results, so that its programs may be submitted again."""


class JobCancelledError(Exception):
    """A job was ended by the user, or by a limit that the user set. Only the user may have it submitted again."""


def is_a(value: Any, *names: str) -> bool:
    """Return whether an object is of a class with one of these names, without importing the SDK that defines it."""
    return any(kind.__name__ in names for kind in type(value).__mro__)


def is_job(answer: Any) -> bool:
    """Return whether an executor's answer is a job that has to be waited for."""
    return callable(getattr(answer, "result", None))


def job_id(answer: Any) -> str | None:
    """Return the id under which a vendor keeps a job; None for results, and for a job that ends with the process."""
    if isinstance(answer, str):
        return answer
    if not is_job(answer) or is_a(answer, *_LOCAL_JOBS):
        return None
    found = _first_of(answer, "job_id", "id")
    return None if found is None else str(found)


def wait_for(answer: Any) -> Any:
    """Return the results behind an executor's answer, waiting for them if it is a job.

    Raises:
        JobFailedError: If the job is known to have failed.
        JobCancelledError: If it is known to have been cancelled. After any other error it may still be in a queue.
    """
    if answer is None:
        raise JobFailedError("it gave no results")
    if not is_job(answer):
        return answer
    try:
        results = answer.result()
    except Exception as error:
        if is_cancellation(error):
            raise JobCancelledError(repr(error)) from error
        if job_id(answer) is None and not may_have_arrived(error):
            raise JobFailedError(repr(error)) from error
        _raise_if_ended(answer, repr(error))
        raise
    if results is not None:
        return results
    _raise_if_ended(answer, "it gave no results")  # Braket returns None both for a failure and for a timeout.
    if job_id(answer) is None:
        raise JobFailedError("it gave no results")
    raise TimeoutError(f"the job's state is {_state(answer) or 'unknown'}, and it gave no results yet")


def is_cancelled(job: Any) -> bool:
    """Return whether the vendor reports that a job was cancelled."""
    return _state(job) in _CANCELLED_STATES


def is_waiting(job: Any) -> bool:
    """Return whether the vendor reports that a job is queued or running."""
    return _state(job) in _WAITING_STATES


def is_cancellation(error: BaseException) -> bool:
    """Return whether an error says that a job was cancelled."""
    return isinstance(error, JobCancelledError) or is_a(error, *_CANCELLATIONS)


def is_refusal(error: BaseException) -> bool:
    """Return whether the vendor answered a request with an HTTP status that says that it was not accepted."""
    status = _http_status(error)
    return status is not None and status < 500 and status not in (_REQUEST_TIMEOUT, _CLIENT_CLOSED_REQUEST)


def is_throttled(error: BaseException) -> bool:
    """Return whether the vendor refused a request only because too many were made."""
    return _http_status(error) == _TOO_MANY_REQUESTS or any(is_a(each, "ThrottlingException") for each in _chain(error))


def may_have_arrived(error: BaseException) -> bool:
    """Return whether contact was lost during a request, so that the vendor may have accepted it all the same."""
    if _http_status(error) is not None:
        return not is_refusal(error)
    return any(_is_network_error(each) for each in _chain(error))


def _raise_if_ended(job: Any, cause: str) -> None:
    state = _state(job)
    if state in _CANCELLED_STATES:
        raise JobCancelledError(cause)
    if state in _FAILED_STATES:
        raise JobFailedError(cause)


def _is_network_error(error: BaseException) -> bool:
    if isinstance(error, FileNotFoundError | PermissionError):
        return False
    return isinstance(error, OSError) or any(_NETWORK_ERRORS.search(kind.__name__) for kind in type(error).__mro__)


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    """Yield an error and those behind it. IBM's client hides the HTTP error, which then survives only as context."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__


def _http_status(error: BaseException) -> int | None:
    """Return the HTTP error status behind an exception of IBM's, IonQ's, Google's or Amazon's client."""
    for each in _chain(error):
        response = getattr(each, "response", None)
        stated = [getattr(owner, name, None) for owner in (each, response) for name in ("status_code", "code")]
        if isinstance(response, Mapping):
            stated.append(response.get("ResponseMetadata", {}).get("HTTPStatusCode"))
        if statuses := [int(status) for status in stated if isinstance(status, int) and 400 <= status < 600]:
            return statuses[0]
        if _is_network_error(each):  # A status further back belongs to an earlier request.
            break
    return None


def _state(job: Any) -> str | None:
    """Return the job's state in capitals, or None if it has none or cannot be asked."""
    with suppress(Exception):
        if (state := _first_of(job, "status", "state")) is not None:
            return str(getattr(state, "name", state)).upper()
    return None


def _first_of(job: Any, *names: str) -> Any:
    """Return the first of these attributes that a job has, whether the SDK offers it as a method or a property."""
    value = next((getattr(job, name) for name in names if hasattr(job, name)), None)
    return value() if callable(value) else value
