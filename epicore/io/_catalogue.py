"""Public networks and populations that are downloaded on request, checked, and kept in a cache."""

import dataclasses
import errno
import io
import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import Any, TypeVar

import numpy as np

from epicore._base import Advice, InCode, unknown, write_file
from epicore.io.ages import MISTRY_CONTACTS, ages_from_bytes, matrix_from_bytes, setting_of
from epicore.io.reading import Options, ReadError, ReadLimits
from epicore.network import Network
from epicore.networks import COUNTRIES, checked_country
from ._read import read_bytes

_LIMITS = ReadLimits(file_bytes=50 * 10**6, unpacked_bytes=200 * 10**6, nodes=10**6)
_PATIENCE_SECONDS = 20
_Read = TypeVar("_Read")


@dataclasses.dataclass(frozen=True)
class PublicNetwork:
    """`checksum` is the network's `fingerprint`, so it holds however its publisher packs or comments the file."""

    title: str
    url: str
    checksum: str
    credit: str
    licence: str = "not stated"
    part: str | None = None

    @property
    def file(self) -> str:
        return self.url.rpartition("/")[2]


_SNAP = "https://snap.stanford.edu/data"
_PAJEK = "https://raw.githubusercontent.com/bavla/Nets/7ec138b740b8/data/Pajek"
_NEWMAN = "https://websites.umich.edu/~mejn/netdata"
_SOCIOPATTERNS = "https://sociopatterns.org/assets/data"
_SCHOOL = "Stehlé et al., PLoS ONE 6, e23176 (2011); Gemmetto et al., BMC Infect. Dis. 14, 695 (2014); SocioPatterns"
_COLOCATION = "Génois and Barrat, EPJ Data Science 7, 11 (2018); SocioPatterns"

_ENTRIES = {
    "oregon": PublicNetwork(
        "Oregon-1 autonomous systems, 14 April 2001",
        f"{_SNAP}/oregon1_010414.txt.gz",
        "19fa637e7d6c300cebf06331c6f44b1b",
        "Leskovec, Kleinberg and Faloutsos, KDD 2005; SNAP",
    ),
    "gnutella": PublicNetwork(
        "Gnutella peers, 31 August 2002",
        f"{_SNAP}/p2p-Gnutella31.txt.gz",
        "f687c74e18d59d30187dfd0d26237bf7",
        "Ripeanu, Foster and Iamnitchi, IEEE Internet Computing (2002); SNAP",
    ),
    "epinions": PublicNetwork(
        "Trust on Epinions",
        f"{_SNAP}/soc-Epinions1.txt.gz",
        "606a4b94609be46b2737154d9d6df6e0",
        "Richardson, Agrawal and Domingos, ISWC 2003; SNAP",
    ),
    "wiki_vote": PublicNetwork(
        "Votes for Wikipedia's administrators",
        f"{_SNAP}/wiki-Vote.txt.gz",
        "1a00ab38a34838d772cf455293ed1b99",
        "Leskovec, Huttenlocher and Kleinberg, CHI 2010; SNAP",
    ),
    "yeast": PublicNetwork(
        "Protein interactions in yeast",
        f"{_PAJEK}/bio/Yeast/Yeast.zip",
        "994ac8122f51c2391f091db46589cd33",
        "Bu et al., Nucleic Acids Research 31, 2443 (2003); Batagelj and Mrvar's Pajek data sets",
        "CC BY-NC-SA 2.5",
        "YeastS.net",
    ),
    "enron": PublicNetwork(
        "E-mail at Enron",
        f"{_SNAP}/email-Enron.txt.gz",
        "22b16d7c42fc6b4a01e4e5391590c527",
        "Klimt and Yang, CEAS 2004; Leskovec et al., Internet Mathematics 6, 29 (2009); SNAP",
    ),
    "facebook": PublicNetwork(
        "Circles of friends on Facebook",
        f"{_SNAP}/facebook_combined.txt.gz",
        "ec92fc21c5b9ee31cc10065cc7aaba26",
        "McAuley and Leskovec, NIPS 2012; SNAP",
    ),
    "geom": PublicNetwork(
        "Co-authors in computational geometry",
        f"{_PAJEK}/bib/collab/geom.net",
        "0992a4cb3d3be747200b11bd548d7532",
        "Jones, Computational Geometry Database (2002); Batagelj and Mrvar's Pajek data sets",
        "CC BY-NC-SA 2.5",
    ),
    "political_blogs": PublicNetwork(
        "Links between US political blogs",
        f"{_NEWMAN}/polblogs.zip",
        "098510f224ae2bbd1768ce0e3d6f4b82",
        "Adamic and Glance, The political blogosphere and the 2004 US election (2005); Newman's network data",
        part="polblogs.gml",
    ),
    "power_grid": PublicNetwork(
        "Power grid of the western United States",
        f"{_NEWMAN}/power.zip",
        "ecdbde16b5e63d90f80fe0be447cdc98",
        "Watts and Strogatz, Nature 393, 440 (1998); Newman's network data",
        part="power.gml",
    ),
    "primary_school": PublicNetwork(
        "Two days of contacts in a primary school",
        f"{_SOCIOPATTERNS}/primaryschool.csv.gz",
        "092455909441265a57923845d88156a7",
        _SCHOOL,
        "CC BY-NC-SA 3.0",
    ),
    "workplace_2013": PublicNetwork(
        "Contacts in an office building, 2013",
        f"{_SOCIOPATTERNS}/workplace_InVS_tij.dat.zip",
        "07f810c58b55abc4d5c2ac8d471c3812",
        "Génois et al., Network Science 3, 326 (2015); SocioPatterns",
        "CC0 1.0",
    ),
    "workplace_2015": PublicNetwork(
        "Contacts in an office building, 2015",
        f"{_SOCIOPATTERNS}/workplace_InVS15_tij.dat.gz",
        "ceb29f967fe898e0d6e5669a168a31c4",
        _COLOCATION,
        "CC0 1.0",
    ),
    "conference": PublicNetwork(
        "Contacts at the SFHH conference",
        f"{_SOCIOPATTERNS}/SFHH_tij.dat.gz",
        "b0f675976944469c2307d8c723a8d360",
        _COLOCATION,
        "CC0 1.0",
    ),
}
CATALOGUE = MappingProxyType(_ENTRIES)

# At one commit, so that a country's name always stands for the same numbers.
_MISTRY = "https://raw.githubusercontent.com/mobs-lab/mixing-patterns/1a28882617cab97a9578c2af8fd21d9e582e12a2/data"
_MISTRY_BANDS = 18
_MISTRY_SPELLINGS = {
    "czechia": "Czech_country_level",
    "russia": "Russia_subnational_Russian_Federation",
    "united_kingdom": "United-Kingdom_country_level",
}


def fetch_network(
    name: str, *, folder: str | os.PathLike[str] | None = None, download: bool = True, directed: bool | None = None
) -> Network:
    """The network `name` of `CATALOGUE`, whose `report` gives the credit. It is downloaded unless `folder` has it.

    `folder` is by default the variable EPICORE_DATA, or else the user's cache; a copy there may be packed or not.
    The variable EPICORE_MIRROR names an address to download from in place of the publishers'.

    With `download=False` it never goes online. What is checked is the network's `fingerprint`, which does not depend on
    how the file is packed or commented.
    """
    if not isinstance(name, str) or name not in CATALOGUE:
        raise unknown("public network", name, CATALOGUE)
    Options.checked({} if directed is None else {"directed": directed})  # Or the file would take the blame.
    entry = CATALOGUE[name]
    others = entry.file.removesuffix(".gz"), entry.part or ""
    return _fetched(entry.url, partial(_checked, entry, directed=directed), cache_folder(folder), download, others)


def fetch_population(
    country: str, *, folder: str | os.PathLike[str] | None = None, download: bool = True
) -> dict[str, Any]:
    """A country of Mistry et al., Nat. Commun. 12, 323 (2021), as the `ages` and `contacts` of `networks.population`.

    The matrices give mean contacts in 18 bands, for "home", "school", "work" and "community".

    The bands have five years each up to 79, and then are 80-83 and 84+. The published matrices hold shares, which are
    multiplied by the authors' 4.11 contacts at home, 11.41 at school, 8.07 at work and 2.79 in the community.

    The countries are Australia, Austria, Bulgaria, Canada, China, Cyprus, Czechia, Denmark, Estonia, Finland, France,
    Germany, Greece, Hungary, India, Ireland, Israel, Italy, Japan, Latvia, Lithuania, Luxembourg, the Netherlands,
    Norway, Portugal, Romania, Russia, Slovakia, Slovenia, South Africa, Spain, Sweden, Switzerland, the United Kingdom
    and the United States.

    Args:
        country: One of their 35, such as "united_kingdom".
        folder, download: As in `fetch_network`.
    """
    key, cache = checked_country("country", country), cache_folder(folder)
    stem = _MISTRY_SPELLINGS.get(key, f"{COUNTRIES[key].replace(' ', '_')}_country_level")

    def whole(read: Callable[..., Any], data: bytes, path: Path) -> Any:
        table = read(data, str(path), limits=_LIMITS)
        if len(table) != _MISTRY_BANDS:
            raise ReadError(f"{path.name} has {len(table)} bands of ages, and should have {_MISTRY_BANDS}")
        return table

    def reciprocal(data: bytes, path: Path) -> Any:
        """The publisher's matrices are, to the last digits, so this shows a changed number in either file."""
        ends = (means := whole(matrix_from_bytes, data, path)).to_numpy() * ages.to_numpy()[:, None]
        if np.abs(ends - ends.T).sum() > 1e-6 * ends.sum():
            raise ReadError(f"{path.name} does not fit {stem}_age_distribution_18.csv, so one of them has been changed")
        return means

    url = f"{_MISTRY}/age_distributions/{stem}_age_distribution_18.csv"
    ages = _fetched(url, partial(whole, ages_from_bytes), cache, download)
    urls = {name: f"{_MISTRY}/contact_matrices/{stem}_F_{name}_setting_18.csv" for name in MISTRY_CONTACTS}
    contacts = {setting_of(name): _fetched(url, reciprocal, cache, download) for name, url in urls.items()}
    return {"ages": ages, "contacts": contacts}


def _fetched(
    url: str, read: Callable[[bytes, Path], _Read], cache: Path, download: bool, other_names: Sequence[str] = ()
) -> _Read:
    """What `read` makes of the cache's copy, or else of a download, which is kept only if `read` accepts it."""
    file = url.rpartition("/")[2]
    spellings = {spelling.lower() for spelling in (file, *other_names)}
    copies = sorted(path for path in cache.glob("*") if path.name.lower() in spellings and path.is_file())
    fault = None
    for path in copies:
        try:
            return read(path.read_bytes(), path)
        except (ReadError, OSError) as error:
            fault = error
    path = cache / file
    if fault and (path in copies or not download):  # It may be the user's own file, so it is not replaced.
        raise ReadError(f"{fault}; delete it, and it will be downloaded again")
    if not download:
        raise ReadError(f"{cache} holds no {file}; download it from {url}")
    mirror = os.environ.get("EPICORE_MIRROR", "").rstrip("/")
    url = f"{mirror}/{file}" if mirror else url
    data = _download(url, path)
    try:
        found = read(data, path)
    except ReadError as error:
        raise ReadError(f"what {url} sent was not kept: {error.args[0]}") from None
    write_file(path, data, overwrite=True)
    return found


def cache_folder(folder: str | os.PathLike[str] | None) -> Path:
    import pooch

    return Path(folder or os.environ.get("EPICORE_DATA") or pooch.os_cache("epicore")).expanduser()


def _checked(entry: PublicNetwork, data: bytes, path: Path, directed: bool | None) -> Network:
    part = entry.part if path.suffix.lower() == ".zip" else None
    network = read_bytes(data, str(path), limits=_LIMITS, part=part)
    if network.fingerprint != entry.checksum:
        error = ReadError(f"its network has the checksum {network.fingerprint}, not {entry.checksum}")
        error._file = str(path)
        raise error
    if directed is not None:  # The checksum is that of the undirected network.
        network = read_bytes(data, str(path), limits=_LIMITS, part=part, directed=directed)
    credit = f"{entry.title}. Credit: {entry.credit}. Licence: {entry.licence}."
    return network.changed(report=dataclasses.replace(network.report, notes=(credit, *network.report.notes)))


class _Bounded(io.BytesIO):
    def write(self, chunk: Any) -> int:
        _LIMITS._check("file_bytes", self.tell() + len(chunk))
        return super().write(chunk)


def _download(url: str, path: Path) -> bytes:
    import pooch

    received = _Bounded()
    try:
        pooch.HTTPDownloader(timeout=_PATIENCE_SECONDS)(url, received, None)
    except ReadError as error:
        raise ReadError(f"what {url} sent was not kept: {error}") from None
    except (OSError, ValueError) as error:  # Every error of `requests` is the first; a malformed header, the second.
        cure = InCode(f"get the file another way, and save it as {path}", "get the files another way, and drop them in")
        raise ReadError(Advice(f"cannot download {url}: {_cause(error)}; ", cure)) from None
    return received.getvalue()


def _cause(error: BaseException) -> str:
    """`requests` wraps the error that tells most in several that tell little."""
    chain = [error]
    while (inner := chain[-1].__cause__ or chain[-1].__context__) and inner not in chain:
        chain.append(inner)
    kinds = {kind.__name__: each for each in chain for kind in type(each).__mro__}
    if "ProxyError" in kinds:
        return "the proxy cannot be reached, or refused; see the variable HTTPS_PROXY"
    if "HTTPError" in kinds and (answer := getattr(error, "response", None)) is not None and not answer.ok:
        return f"the server answered {answer.status_code} {answer.reason}".strip()
    if untrusted := kinds.get("SSLCertVerificationError"):
        why = str(getattr(untrusted, "verify_message", untrusted)).rstrip(".")
        return f"the server's certificate is not trusted ({why}); REQUESTS_CA_BUNDLE may name one to trust"
    causes = {
        "SSLError": f"the secure connection failed ({getattr(chain[-1], 'reason', None) or chain[-1]})",
        "gaierror": "the server's name was not found, so this computer may be offline",
        "ConnectionRefusedError": "the server refused the connection",
        "ConnectTimeout": f"the server could not be reached within {_PATIENCE_SECONDS:g} s",
        "TimeoutError": f"it timed out, after the server sent nothing for {_PATIENCE_SECONDS:g} s",
        "TooManyRedirects": "the server redirects in a circle",
        "ContentDecodingError": "what the server sent cannot be decoded",
        "ProtocolError": "the connection broke before the whole file had come",
    }
    if getattr(chain[-1], "errno", None) in (errno.ENETUNREACH, errno.ENETDOWN, errno.EHOSTUNREACH):
        return "there is no route to the server, so this computer may be offline"
    return next((cause for kind, cause in causes.items() if kind in kinds), str(error)[:200])
