"""What is shipped beside the code: citations, the papers' tables as files, and our reference results."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from falldet_cli import places
from falldet_cli.config.experiment import listed
from falldet_cli.evaluation.metrics import COUNTS
from falldet_cli.results.folder import Result, is_result, read_result

CITATIONS = {  # by a config's `paper` or data set: what reports and model files credit
    "villar2019": "M. Villar and J. R. Villar, Peak detection enhancement in autonomous wearable "
    "fall detection, 2019.",
    "ando2019": "B. Andò, S. Baglio, S. Castorina, R. Crispino and V. Marletta, Advanced solutions "
    "aimed at the monitoring of falls and human activities for the elderly population, 2019.",
    "garcia2022": "E. García, M. Villar, M. Fañez, J. R. Villar, E. de la Cal and S.-B. Cho, Towards "
    "effective detection of elderly falls with CNN-LSTM neural networks, Neurocomputing, 2022.",
    "momot": "M. Momot, A. Momot, G. Nowak, R. Seredynski, J. Jezewski and T. Kupka, Detection of human fall "
    "episodes based on coordinates of body tags and numerical differentiation.",
    "abbate2012": "S. Abbate and others, A smartphone-based fall detection system, 2012.",
    "palmerini2020": "L. Palmerini, J. Klenk, C. Becker and L. Chiari, Accelerometer-based fall detection "
    "using machine learning: training and testing on real-world falls, 2020.",
    "umafall": "UMAFall: Casilari, Santoyo-Ramón and Cano-García, 2017.",
    "wedafall": "WEDA-FALL: Marques and Moreno.",
    "sisfall": "SisFall: Sucerquia, López and Vargas-Bonilla, 2017.",
    "ucifall": "UCI-FALL (UCI no. 455): Özdemir and Barshan, 2014.",
    "localization": "Localization Data for Person Activity (UCI no. 196): Kaluža and others, 2010.",
    "fallalld": "FallAllD: Saleh, Abbas and Le Jeannès, 2021.",
    "bits2": "BITS-2: Nandi and others, 2023.",
    "dailylife": "Daily life: the example recordings of sleeppy, pygt3x, sleeper and actinet (from OxWalk).",
    "capture24": "CAPTURE-24: Chan and others, 2024.",
    "ichi14": "ICHI14: Borazio, Berlin, Kücükyildiz, Scholl and Van Laerhoven, 2014.",
    "sphere": "The SPHERE challenge: Twomey and others, 2016.",
    "dsads": "Daily and Sports Activities (UCI no. 256): Altun, Barshan and Tunçel, 2010.",
}
INCOMPLETE = "% Most of these lack the volume, pages and DOI. Complete and check each at its publisher."
PAPERS_OF = {  # the built-in components that a paper describes
    ("detector", "abbate"): ("abbate2012", "villar2019"),
    ("features", "abbate"): ("abbate2012",),
    ("detector", "maxpeak"): ("villar2019",),
    ("features", "before_after"): ("villar2019",),
    ("features", "signatures"): ("ando2019",),
    ("classifier", "cnn_lstm"): ("garcia2022",),
    ("augmentation", "merge"): ("garcia2022",),
    ("detector", "momot"): ("momot",),
    ("features", "multiphase"): ("palmerini2020",),
}


def sources_of(config: dict[str, Any]) -> list[str]:
    """Return the keys in CITATIONS of a resolved config's methods and data."""
    methods = [
        key
        for (kind, name), keys in PAPERS_OF.items()
        if (config[kind] or {}).get("name") == name
        for key in keys
    ]
    datasets = [
        spec["name"] for spec in (*listed(config["dataset"]), config["validation"].get("test")) if spec
    ]
    return [key for key in dict.fromkeys([config["paper"], *methods, *datasets]) if key in CITATIONS]


def bibtex(keys: Iterable[str]) -> str:
    """Return the entries of sources.bib that have these keys, each once, and falldet's own."""
    text = (Path(__file__).parent / "sources.bib").read_text(encoding="utf-8")
    entries = {entry.partition("{")[2].partition(",")[0]: entry.strip() for entry in text.split("\n\n")}
    return "\n\n".join([INCOMPLETE, *(entries[key] for key in dict.fromkeys([*keys, "falldet"]))])


def published(table: str) -> list[dict[str, Any]]:
    """A table of `results/published`. Cells with a point are numbers, and NA is None."""
    with (places.shipped("results/published") / f"{table}.csv").open(encoding="utf-8", newline="") as file:
        return [
            {column: _value(column, text) for column, text in row.items()} for row in csv.DictReader(file)
        ]


def _value(column: str, text: str) -> Any:
    if text == "NA":
        return None
    if "." in text:
        return float(text)
    return int(text) if column in COUNTS else text


def reference(name: str) -> Result | None:
    """The result that is shipped for the config of this name, if there is one."""
    folder = places.shipped("results/reference") / name
    return read_result(folder, stored=True) if is_result(folder) else None
