"""What runs on the host: pipelines, export and evaluation."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from volistep_training._estimators.csp import CSP, RCSP

__all__ = ["CSP", "RCSP"]


def __getattr__(name: str) -> type:
    # `volistep --help` imports this package, also where scikit-learn is not installed.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from volistep_edge._errors import InputError
    from volistep_edge._extras import require_extra

    try:
        require_extra("train", f"{__name__}.{name}", "sklearn")
    except InputError as error:
        raise ImportError(str(error)) from None
    from volistep_training._estimators import csp

    estimator: type = getattr(csp, name)
    return estimator


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
