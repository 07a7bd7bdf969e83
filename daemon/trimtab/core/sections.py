"""The building blocks of configuration: strict tables, paths, rates and ratios."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from trimtab_adapters.spelling.values import parse_rate, parse_ratio
from trimtab_model import InputError


class Section(BaseModel):
    """A TOML table in which a misspelt key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    try:
        return Path((info.context or {}).get("folder", ""), path.expanduser())
    except RuntimeError:
        raise ValueError(f"{path.parts[0]} is nobody's home folder") from None


def _rate(value: object) -> object:
    try:
        return parse_rate(value) if isinstance(value, str) else value
    except InputError as error:
        raise ValueError(error.cause) from None


def _ratio(value: object) -> float:
    try:
        return parse_ratio(str(value))
    except InputError as error:
        raise ValueError(error.cause) from None


ConfigPath = Annotated[Path, AfterValidator(_beside_the_file)]
Rate = Annotated[float, BeforeValidator(_rate), Field(gt=0)]  # bit/s, or text such as "10G"
Ratio = Annotated[float, BeforeValidator(_ratio), Field(le=1)]  # 0.8, or the text "80%"
Utilization = Annotated[float, BeforeValidator(_ratio), Field(gt=0)]  # likewise, but may pass 1
Seconds = Annotated[float, Field(gt=0, le=366 * 86_400)]


def each_read_by(parse: Callable[[str], object]) -> AfterValidator:
    """For a list of texts that stay as written, but must be ones that `parse` takes."""

    def check(texts: tuple[str, ...]) -> tuple[str, ...]:
        try:
            for text in texts:
                parse(text)
        except InputError as error:
            raise ValueError(error.cause) from None
        return texts

    return AfterValidator(check)
