"""Laws in which the mean life may be given in place of one parameter."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from pydantic import GetJsonSchemaHandler, model_validator

from selmaint_jax.errors import Fault, ProblemError
from selmaint_jax.model.laws.base import LifeLaw
from selmaint_jax.model.values import to_positive

MEAN_KEYS = ("mean", "mtbf")


class MeanLifeLaw(LifeLaw):
    """`mean` or `mtbf` is turned into the parameter `set_by_mean` as the law is read."""

    set_by_mean: ClassVar[str]

    @classmethod
    @abstractmethod
    def _from_mean(cls, mean: float, others: Mapping[str, Any]) -> float:
        """The value of `set_by_mean`. `others` are the remaining keys, not yet checked."""

    @classmethod
    def file_keys(cls) -> dict[str, str]:
        return super().file_keys() | {key: key for key in MEAN_KEYS}

    @model_validator(mode="before")
    @classmethod
    def _without_mean(cls, data: Any) -> Any:
        if not isinstance(data, Mapping) or not any(key in data for key in MEAN_KEYS):
            return data
        key, *rivals = (key for key in (cls.set_by_mean, *MEAN_KEYS) if key in data)
        if rivals:
            raise ValueError(f"give {key} or {rivals[0]}, not both")
        others = {name: value for name, value in data.items() if name != key}
        value = checked(key, data[key], lambda mean: cls._from_mean(to_positive(mean), others))
        return {cls.set_by_mean: value, **others}

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        schema = handler.resolve_ref_schema(handler(core_schema))
        schema["properties"] |= dict.fromkeys(MEAN_KEYS, schema["properties"][cls.set_by_mean])
        schema["required"] = [key for key in schema["required"] if key != cls.set_by_mean]
        schema["oneOf"] = [{"required": [key]} for key in (cls.set_by_mean, *MEAN_KEYS)]
        return schema


def checked(key: str, value: Any, convert: Callable[[Any], float]) -> float:
    """The converted value, or a fault that points at `key`."""
    try:
        return convert(value)
    except ProblemError:
        raise
    except ValueError as error:
        raise ProblemError(Fault(str(error), (key,))) from None
