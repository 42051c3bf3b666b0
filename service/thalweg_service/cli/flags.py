"""Flags that several subcommands share."""

from typing import Annotated, Any

import typer


def flag(names: str, help: str, metavar: str | None = None, **more: Any) -> Any:
    """An option that the environment can also set: --time-limit by THALWEG_TIME_LIMIT."""
    long_name = names.split()[0].partition("/")[0]
    variable = "THALWEG_" + long_name.removeprefix("--").replace("-", "_").upper()
    return typer.Option(
        *names.split(), help=help, metavar=metavar, envvar=variable, show_default=False, **more
    )


Url = Annotated[str | None, flag("--url", "Use the service at this address.", "URL")]
ApiKey = Annotated[str | None, flag("--api-key", "The service's bearer key.", "KEY")]
AsJson = Annotated[bool, flag("--json", "Print JSON, for scripts.")]
Options = Annotated[
    list[str] | None, flag("--option -o", "An option of the method. May be repeated.", "NAME=VALUE")
]
Tolerance = Annotated[float | None, flag("--tolerance", "What `optimal` requires. Default: 1e-8.", "NUMBER")]
MaxIterations = Annotated[int | None, flag("--max-iterations", "Default: 3000.", "N")]
TimeLimit = Annotated[float | None, flag("--time-limit", "Default: 60.", "SECONDS")]
Label = Annotated[str | None, flag("--label", "Free text to find it by on a service.", "TEXT")]
Encoding = Annotated[str | None, flag("--encoding", "Of files that are not Unicode, such as cp1252.", "NAME")]
RedisUrl = Annotated[str | None, flag("--redis-url", "A redis://, rediss:// or unix:// address.", "URL")]
LogLevel = Annotated[str | None, flag("--log-level", "debug, info (the default), warning or error.", "LEVEL")]
