"""Where the stations are, for stacks whose files hold only their names."""

import re
from pathlib import Path

from seawaves.errors import InputError, listing
from seawaves.io.stacks.correlation import Station
from seawaves.io.stations import StationSource, as_metadata

_CURE = "Give their positions in a `stations` section, or as the argument stations of read_stacks."


class Positions:
    """The stations that the user listed, if any."""

    def __init__(self, stations: StationSource | None = None) -> None:
        self._by_code: dict[str, list[Station]] = {}
        for row in as_metadata(stations).positions().to_dict("records"):
            code = str(row["station"])
            station = Station(code, (row["latitude"], row["longitude"]), str(row["network"]))
            self._by_code.setdefault(code, []).append(station)

    def __bool__(self) -> bool:
        return bool(self._by_code)

    def find(self, code: str, network: str = "") -> list[Station]:
        """Return the listed stations with this code. The network counts only where both sides give one."""
        alike = self._by_code.get(code, [])
        return [one for one in alike if not network or one.network in ("", network)]

    def station(self, path: Path, code: str, network: str = "", location: str = "") -> Station:
        """Return the station that a file names, or raise an `InputError`."""
        self._require_a_list(path)
        found = self.find(code, network)
        name = f"{network}.{code}" if network else code
        if not found:
            raise InputError(
                f"{path}: {name} is not among the stations, which are {listing(self._by_code)}. Add its position."
            )
        if len(found) > 1:
            raise InputError(
                f"{path}: several networks have a station {name}. List only the one that is meant."
            )
        return Station(code, found[0].place, network, location)

    def in_file_name(self, path: Path) -> tuple[Station, Station]:
        """Return the two stations whose codes stand in the name of a file, in that order."""
        self._require_a_list(path)
        longest_first = sorted(self._by_code, key=len, reverse=True)
        any_code = "|".join(map(re.escape, longest_first))
        codes = re.findall(f"(?<![A-Za-z0-9])(?:{any_code})(?![A-Za-z0-9])", path.name)
        if len(codes) != 2:
            raise InputError(
                f"{path}: its name must hold the codes of two of the stations, as in A_B.ZZ.txt, but it holds "
                f"{listing(codes) or 'none'}. The stations are {listing(self._by_code)}."
            )
        return self.station(path, codes[0]), self.station(path, codes[1])

    def _require_a_list(self, path: Path) -> None:
        if not self:
            raise InputError(f"{path}: this file does not say where its stations are. {_CURE}")
