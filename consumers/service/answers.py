"""What all queries share: their parameters, their answers, and the warning for a parameter that is not known."""

import io
from collections.abc import Callable, Coroutine, Iterable
from difflib import get_close_matches
from typing import Annotated, Any
from urllib.parse import quote

import numpy as np
import pyarrow as pa
from fastapi import HTTPException, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.routing import APIRoute

from thi_stream.errors import InputError, quoted
from thi_stream.limits import MAX_LABEL_LENGTH
from thi_stream.options import k_or_top
from thi_stream.snapshot import Snapshot, resolved_k, table_of

from ..node_attributes import NodeAttributes
from ..run.outbox import encode
from ..tables import write_csv_rows

MOST_NODES = 10_000
MOST_WARNINGS = 5

GraphQuery = Annotated[str | None, Query(description="Which graph, with --graph-column.")]
OrderQuery = Annotated[int | None, Query(ge=0, description="The engine's order if not given.")]
Sequence = Annotated[int | None, Query(ge=1, description="Which checkpoint; the latest if not given.")]
At = Annotated[str | None, Query(max_length=100, description="The last checkpoint that ends at or before this time.")]
Label = Annotated[str, Query(min_length=1, max_length=MAX_LABEL_LENGTH)]
Limit = Annotated[int, Query(ge=1, le=MOST_NODES)]


def answer(content: Any) -> Response:
    return Response(content if isinstance(content, bytes) else encode(content), media_type="application/json")


def csv_answer(table: pa.Table, name: str) -> Response:
    content = io.BytesIO()
    write_csv_rows(table, content, raw_labels=False)
    headers = {"content-disposition": f'attachment; filename="{name}"'}
    return Response(content.getvalue(), media_type="text/csv", headers=headers)


def described(attributes: NodeAttributes, nodes: Iterable[object]) -> dict[str, Any]:
    """The field `attributes` of an answer that names these nodes. Without --nodes there is none."""
    if not attributes.columns:
        return {}
    return {"attributes": {str(node): known for node in nodes if (known := attributes.of(node))}}


def k_and_size(snapshot: Snapshot, k: str) -> tuple[int, int]:
    """The least value and the number of members of the pseudocore that a number above 0, or "top10", names."""
    least = resolved_k(snapshot, k_or_top("k", int(k) if k.isascii() and k.isdigit() else k))
    return least, int(np.count_nonzero(table_of(snapshot).values[-1] >= least))


class QueryRoute(APIRoute):
    """A route that answers a query.

    Errors come as a `detail`. A misspelt parameter gets a `warning` there and in a header, beside its answer.
    """

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        known = [parameter.alias for parameter in self.dependant.query_params]

        async def with_warning(request: Request) -> Response:
            try:
                response = await handle(request)
            except HTTPException as error:
                response = JSONResponse({"detail": error.detail}, error.status_code)
            except InputError as error:
                response = JSONResponse({"detail": str(error)}, 400)
            except RequestValidationError as error:
                faults = (f"{fault['loc'][-1]}: {fault['msg']}" for fault in error.errors())
                response = JSONResponse({"detail": "; ".join(faults)}, 422)
            unknown = [name for name in request.query_params if name not in known][:MOST_WARNINGS]
            if unknown:
                _warn(response, " ".join(_ignored(name, known) for name in unknown))
            return response

        return with_warning


def _ignored(name: str, known: list[str]) -> str:
    nearest = get_close_matches(name[:80].lower(), known, n=1, cutoff=0)
    hint = f'The nearest known one is "{nearest[0]}".' if nearest else "This query takes none."
    return f"The parameter {quoted(name)} is not known, and was ignored. {hint}"


def _warn(response: Response, warning: str) -> None:
    in_header = quote(warning.replace('"', "'"), safe=" ',")
    response.headers["warning"] = f'299 - "{in_header}"'
    if response.media_type == "application/json":
        response.body = bytes(response.body)[:-1] + b',"warning":' + encode(warning) + b"}"
        response.headers["content-length"] = str(len(response.body))
