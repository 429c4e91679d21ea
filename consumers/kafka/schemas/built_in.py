"""The Protobuf files that a registry's schema may import without naming them as references."""

import re
from importlib.resources import files

_META = """
syntax = "proto3";
package confluent;
import "google/protobuf/descriptor.proto";
message Rule { string name = 1; string doc = 2; string expr = 3; string sql = 4; }
message Meta { string doc = 1; map<string, string> params = 2; repeated string tags = 3; repeated Rule rules = 4; }
"""
_ANNOTATED = {"File": "file", "Message": "message", "Field": "field", "Enum": "enum", "EnumValue": "enum_value"}
_EXTENSIONS = (
    f"extend google.protobuf.{kind}Options {{ Meta {name}_meta = 1088; }}\n" for kind, name in _ANNOTATED.items()
)
_DECIMAL = """
syntax = "proto3";
package confluent.type;
message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }
"""
_CONFLUENT = {
    "confluent/meta.proto": _META + "".join(_EXTENSIONS),
    "confluent/type/decimal.proto": _DECIMAL,
    "confluent/types/decimal.proto": _DECIMAL,
}


def built_in_text(name: str) -> str | None:
    if match := re.fullmatch(r"google/type/(\w+\.proto)", name):
        path = files("google.type") / match[1]
        return path.read_text(encoding="utf-8") if path.is_file() else None
    return _CONFLUENT.get(name)
