"""The analyses, each one call. `docs/api.md` lists the `**settings` that they share."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Unpack

from gridrisk.common.errors import InputError
from gridrisk.files.layers import read_layer
from gridrisk.hazard.storm import Storm
from gridrisk.hazard.tornado.model import Tornado
from gridrisk.network.demo import town_folder
from gridrisk.network.model import Network
from gridrisk.network.read.network import read_network
from gridrisk.network.sections import sections
from gridrisk.planning.analysis import Analysis, analyse
from gridrisk.planning.assess import network_findings, storm_findings
from gridrisk.planning.case import prepare
from gridrisk.planning.costs import Costs, papers_tariff, stakes
from gridrisk.planning.plans.options import Wanted
from gridrisk.planning.plans.request import Lines, PlanRequest
from gridrisk.planning.settings import SettingKeywords, Settings
from gridrisk.planning.threat import Threat, check_network, long_term, scenario
from gridrisk.reliability.stream import connected
from gridrisk.report.result import Result

if TYPE_CHECKING:
    from gridrisk.validation.storms.hindcast import Hindcast

File = str | PathLike[str]


def check(network: Network, *, year: int | None = None, costs: Costs | None = None) -> Result:
    """Return what was read, guessed and repaired, with no storm."""
    check_network(network)
    chosen = Settings.of({"year": year, "costs": costs})
    at_stake = stakes(network, sections(network, None), papers_tariff(chosen.costs))
    return Result(network_findings(network, chosen.year, at_stake))


def assess(network: Network, storm: Storm, **settings: Unpack[SettingKeywords]) -> Result:
    """Return what one storm takes down, who loses power and the cost, given that it strikes."""
    with _analysed(network, scenario(network, storm), Settings.of(settings)) as analysis:
        return Result(storm_findings("storm", analysis, storm), command=_call("assess", settings))


def risk(
    network: Network,
    *,
    tornadoes: File | None = None,
    hurricanes: File | None = None,
    storms: int | None = None,
    simulate: bool = False,
    record_years: int | None = None,
    **settings: Unpack[SettingKeywords],
) -> Result:
    """Return the yearly loss, and the loss at each return period, from all storms that may come.

    Parameters
    ----------
    tornadoes
        An SPC file to fit, or "norman", "xenia" or "tampa" for Braik's (2019) hazard curves.
    hurricanes
        A HURDAT2, IBTrACS or STORM file to replay.
    storms
        How many tornadoes, and simulated hurricanes, to draw.
    simulate
        Draw hurricanes from statistics fitted to the file, in place of replaying it.
    record_years
        How many years the file of storms stands for, if it is an extract.
    """
    call, chosen = _call("risk", {**locals(), **settings}), Settings.of(settings)
    threat = long_term(network, chosen, tornadoes, hurricanes, storms, simulate, record_years)
    with _analysed(network, threat, chosen) as analysis:
        return Result(storm_findings("risk", analysis, None), command=call)


def harden(
    network: Network,
    storm: Storm | None = None,
    *,
    budget: float | str | None = None,
    threshold: float | None = None,
    options: Wanted | None = None,
    objective: str | None = None,
    discount: float | None = None,
    years: int | None = None,
    over: int | None = None,
    plan: File | None = None,
    require: Lines | None = None,
    exclude: Lines | None = None,
    guy_share: float | None = None,
    tornadoes: File | None = None,
    hurricanes: File | None = None,
    storms: int | None = None,
    simulate: bool = False,
    record_years: int | None = None,
    **settings: Unpack[SettingKeywords],
) -> Result:
    """Return a hardening plan against one storm, or against the storm sets that `risk` takes.

    Parameters
    ----------
    budget
        Dollars to spend as well as possible. Without it, lines are chosen by `threshold`.
    threshold
        Harden each line whose RRW exceeds this on any path; 1.1 by default.
    options
        What may be done to a line, such as `["wood-2", "guy"]` or `{"underground": 400_000}`.
    objective
        With a budget: "loss" to minimise it (the default) or "reliability" to maximise it. With
        storm sets, and with or without a budget: "npv" to spend only what pays.
    discount, years
        With storm sets: the yearly rate (0.04) and the horizon (50) of the net present value.
    over
        How many years to spread the budget over.
    plan
        A table of `line_id` and `option` to price, in place of choosing one.
    require, exclude
        Ids of lines that must, or must not, be worked on. `"L7=underground"` names the measure.
    guy_share
        The share of poles with room for guys: 0.3 in the field model, and all in the published.
    """
    call, chosen = _call("harden", {**locals(), **settings}), Settings.of(settings)
    check_network(network)
    from gridrisk.planning.plans.harden import plan_findings  # the optimisers are slow to import

    request = PlanRequest(
        network=network,
        annual=storm is None,
        budget=budget,
        threshold=threshold,
        options=options,
        objective=objective,
        discount=discount,
        years=years,
        over=over,
        plan=plan,
        require=require,
        exclude=exclude,
        guy_share=guy_share,
    )
    if storm is None:
        threat = long_term(network, chosen, tornadoes, hurricanes, storms, simulate, record_years)
    elif simulate or any(
        x is not None for x in (tornadoes, hurricanes, storms, record_years, discount, years)
    ):
        raise InputError(
            "Give either one storm or storm sets. --tornadoes, --hurricanes, --storms, "
            "--simulate, --discount and --years belong to storm sets."
        )
    else:
        threat = scenario(network, storm)
    with _analysed(network, threat, chosen) as before:
        return Result(plan_findings(before, storm, request), command=call)


def hindcast(
    records: File,
    track: File | Sequence[File],
    *,
    network: Network | None = None,
    fit: bool = False,
    **settings: Unpack[SettingKeywords],
) -> "Hindcast":
    """Return the model's figures beside a table of what happened in real storms.

    Parameters
    ----------
    records
        A row for each storm and area or feeder, with any of `customers_out`, `poles_broken` and
        `hours_to_restore`.
    track
        One or more files that hold the storms' tracks.
    network
        Without it, a stand-in feeder is put at each area's `lon` and `lat`.
    fit
        Fit the field model too. Give the result's `calibration` to `assess`, `risk` or `harden`.
    """
    from gridrisk.validation.storms.hindcast import compare
    from gridrisk.validation.storms.records import read_records

    if network is not None:
        check_network(network)
    tracks = [track] if isinstance(track, str | PathLike) else list(track)
    return compare(read_records(records), tracks, network, Settings.of(settings), fit)


def demo() -> Result:
    """Return the plan that RRW targeting gives for an EF2 swept across the bundled town."""
    from gridrisk.planning.plans.harden import plan_findings

    network, storm = read_network(town_folder()), Tornado("EF2", sweep=True)
    with _analysed(network, scenario(network, storm), Settings()) as before:
        streets = read_layer(str(town_folder() / "streets.geojson"))
        return Result(plan_findings(before, storm, PlanRequest(network=network)), backdrop=streets)


def _call(name: str, keywords: Mapping[str, object]) -> str:
    """Return a call as the page records it. The network and the storm are described there."""
    given = [
        f"{key}={str(value) if isinstance(value, PathLike) else value!r}"
        for key, value in keywords.items()
        if key not in ("network", "storm", "settings", "scheduler", "progress")
        and value is not None
        and value is not False
    ]
    return f"gridrisk.{name}({', '.join(['...', *given])})"


@contextmanager
def _analysed(network: Network, threat: Threat, settings: Settings) -> Iterator[Analysis]:
    """Yield the analysis while any cluster is still connected."""
    with connected(settings.scheduler) as client:
        case = prepare(network, replace(settings, scheduler=client), threat.usual_model)
        yield analyse(case, threat)
