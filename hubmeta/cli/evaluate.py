from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import hubmeta
from hubmeta.cli import shared
from hubmeta.support.errors import InputError

Text = str | None
_TABLES = ".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods"


@shared.with_model_options(but=("hubs", "links", "air_links", "allocation"))
def evaluate(
    source: Annotated[Path, Argument(help="A folder of tables, a data file or a problem file.")],
    design: Annotated[
        Path | None, Option(help="A result's workbook, edited or not, or a result file.")
    ] = None,
    hubs: Annotated[Text, Option(help="A,B,...: your hubs by id or name, or a table.")] = None,
    allocation: Annotated[
        Text, Option(help="NODE=HUB,... or a table of node and hub; or multiple.")
    ] = None,
    links: Annotated[
        Text, Option(help="A=B,... or a table of from and to; or how many to choose.")
    ] = None,
    air_links: Annotated[Text, Option(help="As --links, for those that go by air.")] = None,
    routes: Annotated[
        Path | None, Option(help="For line-haul: a table of origin, destination, via and flow.")
    ] = None,
    time_limit: Annotated[
        float | None, Option(help="Seconds for completing what is left out. [default: 3]")
    ] = None,
    iterations: Annotated[int | None, Option(help="The same as a count, repeatably.")] = None,
    output: Annotated[Path | None, Option(help="Write the result file here.")] = None,
    plugin: shared.Plugins = None,
    *,
    model: dict[str, Any],
) -> None:
    """Cost your own network, and list the limits that it breaks."""
    from hubmeta.operators.discovery import load_plugins
    from hubmeta.support.files import require_writable

    if output:
        require_writable(output)
    load_plugins(plugin or ())
    parts: dict[str, Any] = {}
    words = {"hubs": hubs, "allocation": allocation, "links": links, "air_links": air_links}
    for name, word in words.items():
        if word in ("single", "multiple") and name == "allocation":
            model[name] = word
        elif word and word.isdigit() and ("links" in name or (design and name == "hubs")):
            model[name] = int(word)
        elif word is not None:
            parts[name] = _listed(name, word)
    if routes:
        problem = hubmeta.load(source, model.pop("problem", None), **model)
    else:
        problem = _loaded(source, model, parts, design)
    result = hubmeta.evaluate(
        problem, design, routes=routes, time_limit=time_limit, iterations=iterations, **parts
    )
    if output:
        result.save(output)
    print(result.summary())


def _listed(name: str, word: str) -> Path | list[Any]:
    if Path(word).suffix.lower() in _TABLES or Path(word).is_file():
        return Path(word)
    items = [item.strip() for item in word.split(",") if item.strip()]
    if name == "hubs":
        return items
    pairs = [item.split(next((s for s in "=:-" if s in item), "=")) for item in items]
    for item in (item for item, pair in zip(items, pairs, strict=True) if len(pair) != 2):
        raise InputError(f"--{name.replace('_', '-')} takes A=B,C=D or a table, not {item!r}")
    return pairs


def _loaded(
    source: Path, model: dict[str, Any], parts: dict[str, Any], design: Path | None
) -> "hubmeta.Problem":
    """The numbers of hubs and links are those given, unless a problem file has its own."""
    from hubmeta.models import catalogue
    from hubmeta.run.case import Case
    from hubmeta.run.user_tables.tables import counts_in
    from hubmeta.run.user_tables.workbook import counted_parts

    case = Case.of(source, model.pop("problem", None), model)
    options = dict(case.options or {})
    data, _ = catalogue.data_of(case.source, dict(options))
    counts = counts_in(parts if design is None else counted_parts(design, data), data)
    kind = catalogue.model(case.problem)
    if not kind.model_traits.hub_count_is_a_limit:
        counts = {name: count for name, count in counts.items() if name in kind.declared_options()}
        options = counts | options
    return hubmeta.load(case.source, kind, **options)
