from pathlib import Path
from typing import Annotated

from typer import Option, Typer

import hubmeta

app = Typer(help="Write a random case.", rich_markup_mode=None)
Seed = Annotated[int, Option(help="The random seed.")]
Range = tuple[float, float]


@app.command()
def planar(
    output: Annotated[Path, Option(help="FILE.txt for the AP layout, FILE.xlsx or FILE.npz.")],
    nodes: Annotated[int, Option(help="The number of nodes.")] = 50,
    seed: Seed = 0,
) -> None:
    """Nodes in a plane, with flows, hub costs and capacities."""
    write_and_say(hubmeta.generate.planar(nodes, seed=seed), output)


@app.command()
def network(
    output: Annotated[Path, Option(help="A folder for the tables, FILE.xlsx or FILE.npz.")],
    users: Annotated[int, Option(help="Nodes with demand; every pair has one.")] = 20,
    candidates: Annotated[int, Option(help="Nodes that may be hubs.")] = 6,
    edges: Annotated[int | None, Option(help="[default: nodes x candidates]")] = None,
    link_factor: Annotated[float, Option(help="A link's cost for each unit of length.")] = 50.0,
    hub_cost: Annotated[Range, Option(help="The lowest and highest hub cost.")] = (1000, 5000),
    flow: Annotated[Range, Option(help="The lowest and highest demand.")] = (1, 5),
    max_hops: Annotated[int, Option(help="Each demand's hop limit; 0 for none.")] = 3,
    seed: Seed = 0,
) -> None:
    """The random recipe of Yoon and Current, for the network model."""
    data = hubmeta.generate.network(
        users,
        candidates,
        edges,
        link_factor=link_factor,
        hub_cost=hub_cost,
        flow=flow,
        max_hops=max_hops,
        seed=seed,
    )
    write_and_say(data, output)


@app.command()
def regional(
    output: Annotated[Path, Option(help="A folder for the tables, FILE.xlsx or FILE.npz.")],
    nodes: Annotated[int, Option(help="The number of nodes.")] = 100,
    seed: Seed = 0,
) -> None:
    """A country of towns in regions, with every table filled in."""
    write_and_say(hubmeta.generate.regional(nodes, seed=seed), output)


@app.command()
def national(
    output: Annotated[Path, Option(help="A folder for the tables, FILE.xlsx or FILE.npz.")],
    nodes: Annotated[int, Option(help="The number of nodes.")] = 2_000,
    candidates: Annotated[int, Option(help="Nodes that may be hubs.")] = 100,
    partners: Annotated[int, Option(help="To about how many others a node sends.")] = 20,
    seed: Seed = 0,
) -> None:
    """Many postcodes, few candidate sites, and flow between a small share of the pairs."""
    data = hubmeta.generate.national(nodes, candidates=candidates, partners=partners, seed=seed)
    write_and_say(data, output)


@app.command()
def line_haul(
    output: Annotated[Path, Option(help="A folder for the tables, FILE.xlsx or FILE.npz.")],
    nodes: Annotated[int, Option(help="The number of nodes.")] = 30,
    hub_share: Annotated[float, Option(help="The share of the flow that hubs can handle.")] = 0.3,
    seed: Seed = 0,
) -> None:
    """Towns with vehicle prices and hub capacities, for vehicles that carry 50."""
    write_and_say(hubmeta.generate.line_haul(nodes, hub_share=hub_share, seed=seed), output)


def write_and_say(data: "hubmeta.Data", output: Path) -> None:
    hubmeta.write(data, output)
    print(f"wrote {len(data):,} nodes to {output}")
