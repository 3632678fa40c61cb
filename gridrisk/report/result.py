"""What `check`, `assess`, `harden` and `risk` return."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from gridrisk import __version__
from gridrisk.common.shell import quoted
from gridrisk.files.output import plain, staged_folder, to_json, write_csv
from gridrisk.planning.findings import Findings
from gridrisk.report.frames import line_frame, pole_frame, with_geometry
from gridrisk.report.terminal import terminal_text

if TYPE_CHECKING:
    import folium


@dataclass(frozen=True, eq=False)
class Cost(Mapping[str, float]):
    """Dollars, read as `cost.total` or `cost["total"]`."""

    replacement: float
    interruption: float
    hardening: float
    total: float

    def __getitem__(self, key: str) -> float:
        return vars(self)[key]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))


@dataclass(frozen=True)
class Outcome:
    """The four headline figures, for one storm or per year."""

    reliability: float
    expected_failed_poles: float
    expected_customers_out: float | None
    cost: Cost


class Result:
    """The outcome of an analysis: its figures, tables, map and files.

    `print(result)` gives the answer in words. `backdrop` is a layer of lines, such as streets,
    to draw in light grey under the network. `command` is the call that made it, for the page.
    """

    def __init__(
        self, findings: Findings, *, backdrop: gpd.GeoDataFrame | None = None, command: str = ""
    ) -> None:
        self._findings = findings
        self._command, self._date = command, datetime.date.today()
        self._backdrop = backdrop

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        return plain(self._findings.summary)

    @property
    def reliability(self) -> float:
        """The share of load that keeps its supply; for a plan, after hardening."""
        return self._outcome().reliability

    @property
    def expected_failed_poles(self) -> float:
        """The mean number of poles that fail."""
        return self._outcome().expected_failed_poles

    @property
    def expected_customers_out(self) -> float | None:
        """The mean number of customers who lose power; None if no counts were given."""
        return self._outcome().expected_customers_out

    @property
    def cost(self) -> Cost:
        """`replacement`, `interruption`, `hardening` and `total`, in dollars."""
        return self._outcome().cost

    @property
    def before(self) -> Outcome:
        """A plan's four figures without the hardening."""
        return self._outcome("before")

    @property
    def after(self) -> Outcome:
        """A plan's four figures with the hardening."""
        return self._outcome("after")

    @property
    def assumptions(self) -> list[str]:
        """A sentence for each default and guess."""
        return list(self.summary.get("assumptions", ()))

    @property
    def warnings(self) -> list[str]:
        """A sentence for each thing that may make the result wrong."""
        return list(self.summary.get("warnings", ()))

    @cached_property
    def poles(self) -> gpd.GeoDataFrame:
        """The columns of `poles.csv`, with points, in the network's row order."""
        return with_geometry(pole_frame(self._findings), self._findings.network.poles)

    @cached_property
    def lines(self) -> gpd.GeoDataFrame:
        """The columns of `lines.csv`, with shapes, in the network's row order."""
        return with_geometry(line_frame(self._findings), self._findings.network.lines)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The further tables that the run made, by name."""
        return {name: table.copy() for name, table in self._findings.tables.items()}

    def map(self) -> "folium.Map":
        """Return a new folium map of the result. It works offline, and takes further layers."""
        from gridrisk.report.map import standalone_map

        return standalone_map(self._findings, self._storm, self._backdrop)

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write every output file into `folder`, whole or not at all; return the report's path.

        Only gridrisk's own unchanged files are replaced, and never one that this program read.
        """
        with staged_folder(folder) as stage:
            self._write(stage)
        return Path(folder).expanduser() / "report.html"

    def record_command(self, words: Sequence[str]) -> None:
        """Name the command line that made the result, less where its output went."""
        kept = [
            word
            for earlier, word in pairwise(["", *words])
            if not {earlier, word} & {"-o", "--output"}
            and not word.startswith(("--output=", "--json"))
        ]
        self._command = " ".join(map(quoted, ["gridrisk", *kept]))

    def write(self, stage: Path) -> None:
        """Write the files as `save` does."""
        self.save(stage)

    def _write(self, folder: Path) -> None:
        from gridrisk.report.geopackage import write_geopackage
        from gridrisk.report.page import report_html

        findings = self._findings
        (folder / "summary.json").write_text(to_json(findings.summary), encoding="utf-8")
        poles, lines = pole_frame(findings), line_frame(findings)
        for name, table in {"poles": poles, "lines": lines, **findings.tables}.items():
            write_csv(table, folder / f"{name}.csv")
        write_geopackage(findings, poles, lines, self._storm, folder / "results.gpkg")
        made = f"Made on {self._date} by gridrisk {__version__}"
        made += f": {self._command}" if self._command else "."
        if "plan" in findings.tables:
            from gridrisk.report.workbook import write_workbook

            write_workbook(findings, made, folder / "plan.xlsx")
        page = report_html(findings, self._storm, self._backdrop, made)
        (folder / "report.html").write_text(page, encoding="utf-8")

    def __str__(self) -> str:
        return terminal_text(self._findings)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from gridrisk.report.page import notebook_html

        return notebook_html(self._findings, self.map())

    @cached_property
    def _storm(self) -> gpd.GeoDataFrame | None:
        features = self._findings.storm_features()
        return None if features is None or features.empty else features

    def _outcome(self, stage: str | None = None) -> Outcome:
        values = self.summary.get(stage, {}) if stage else self.summary
        if "reliability" not in values:
            needs = "`harden`" if stage else "a storm"
            raise AttributeError(
                f"A result of `{self._findings.command}` has no such figure: it needs {needs}."
            )
        cost = Cost(*(values["cost"][field.name] for field in fields(Cost)))
        names = "reliability", "expected_failed_poles", "expected_customers_out"
        return Outcome(**{name: values[name] for name in names}, cost=cost)
