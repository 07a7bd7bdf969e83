"""The service's calls as its descriptor declares them, and their errors as status codes."""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from google.protobuf.descriptor_pb2 import MethodOptions
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass
from grpc import StatusCode

from trimtab.api.service import Service
from trimtab.config.daemon import Role
from trimtab.engine.access import Caller
from trimtab.engine.refusal import Refusal
from trimtab.store.database import DamagedStore, StoreError
from trimtab.v1 import service_pb2
from trimtab_model import InputError

log = logging.getLogger(__name__)

SERVICE = service_pb2.DESCRIPTOR.services_by_name["TrimtabService"]
# Reasons travel in a header, which clients cap at 8 KiB once it is percent-encoded.
_MAX_REASON_BYTES = 2_000


@dataclass(frozen=True)
class Method:
    request_type: type[Message]
    role: Role
    streams: bool
    call: Callable[[Any, Caller], Any]


def methods_of(service: Service) -> dict[str, Method]:
    """By RPC name. Any call that is not declared free of side effects needs a writer."""
    return {
        method.name: Method(
            request_type=GetMessageClass(method.input_type),
            role="reader"
            if method.GetOptions().idempotency_level == MethodOptions.NO_SIDE_EFFECTS
            else "writer",
            streams=method.server_streaming,
            call=getattr(service, re.sub(r"(?<!^)(?=[A-Z])", "_", method.name).lower()),
        )
        for method in SERVICE.methods
    }


def status_of(error: Exception) -> tuple[StatusCode, str]:
    reason = str(error).encode(errors="replace")[:_MAX_REASON_BYTES].decode(errors="ignore")
    match error:
        case Refusal():
            return StatusCode[error.ground.name], reason
        case InputError():
            return StatusCode.INVALID_ARGUMENT, reason
        case DamagedStore():
            return StatusCode.DATA_LOSS, reason
        case StoreError():
            return StatusCode.RESOURCE_EXHAUSTED, reason
    log.error("a call failed", exc_info=error)
    return StatusCode.INTERNAL, "the daemon failed at this call; its log has the details"
