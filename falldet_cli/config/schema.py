"""The JSON Schema of a config, made from the components themselves, for editors' completion."""

from typing import Any, TypeAlias

from pydantic import PydanticInvalidForJsonSchema
from pydantic.json_schema import GenerateJsonSchema

from falldet_cli.config import registry
from falldet_cli.config.experiment import SETTINGS, Checks
from falldet_cli.config.parameters import REQUIRED, Parameter, parameters, plain, summary

Schema: TypeAlias = dict[str, Any]

LIBRARY_CLASS = {
    "type": "string",
    "pattern": r"^((sklearn|imblearn)(\.\w+)*\.)?[A-Z]\w+$",
    "description": "A classifier of scikit-learn or imbalanced-learn.",
}


class _NumbersAsText(GenerateJsonSchema):
    """A config may give a number where text is wanted, as in `participants: [191, 192]`."""

    def str_schema(self, schema: Any) -> Schema:
        return super().str_schema(schema) | {"type": ["string", "number"]}


def config_schema() -> Schema:
    """The schema of a whole config, with the components of the plug-ins that are loaded."""
    kinds = {kind: {"anyOf": _choices(kind)} for kind in registry.BUILT_IN}
    keys: Schema = {kind: {"anyOf": [_reference(kind), {"enum": [None, "none"]}]} for kind in kinds}
    keys["dataset"] = {"anyOf": [_reference("dataset"), {"type": "array", "items": _reference("dataset")}]}
    keys["detector"] = _reference("detector")
    keys["threshold"]["anyOf"].append({"type": "number", "minimum": 0, "maximum": 1})
    keys |= {name: _value(parameter) for name, parameter in SETTINGS.items()}
    keys["extends"] = {"type": "string", "description": "a config file or a shipped config to start from"}
    keys["verify"] = _mapping(Checks) | {"type": ["object", "null"]}
    keys["grid"] = {
        "type": ["object", "null"],
        "description": "dotted keys, each with a list of values to sweep",
        "additionalProperties": {"type": "array", "minItems": 1},
    }
    keys["tune"] = keys["grid"] | {"description": "as grid, but each fold chooses by inner folds of its own"}
    keys["add_dataset"] = keys["dataset"] | {"description": "data sets to add to those that are inherited"}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A falldet config",
        "type": "object",
        "properties": keys,
        "additionalProperties": False,
        "anyOf": [{"required": ["dataset", "detector"]}, {"required": ["extends"]}],
        "definitions": kinds,
    }


def _reference(kind: str) -> Schema:
    return {"$ref": f"#/definitions/{kind}"}


def _choices(kind: str) -> list[Schema]:
    """A name, or a mapping. Under `extends`, a mapping without a name adjusts the inherited component."""
    choices = []
    for name, cls in registry.components(kind).items():
        word = {"const": name, "description": summary(cls)}
        choices += [word, _mapping(cls, name=word)]
    if kind == "classifier":
        choices += [
            LIBRARY_CLASS,
            {"type": "object", "properties": {"name": LIBRARY_CLASS}, "required": ["name"]},
        ]
    return choices


def _mapping(cls: type, **first: Schema) -> Schema:
    keys = first | {name: _value(parameter) for name, parameter in parameters(cls).items()}
    return {"type": "object", "description": summary(cls), "properties": keys, "additionalProperties": False}


def _value(parameter: Parameter) -> Schema:
    if parameter.is_dataset:
        return _reference("dataset")
    try:
        schema = parameter.adapter.json_schema(schema_generator=_NumbersAsText)
    except PydanticInvalidForJsonSchema:  # a plug-in's own type
        schema = {}
    if parameter.default is not REQUIRED:
        schema["default"] = plain(parameter.default)
    return ({} if "$defs" in schema else schema) | {"description": parameter.help}
