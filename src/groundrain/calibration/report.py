"""A calibration as text for the terminal."""

import pandas as pd

from ..model.variogram import VariogramSet
from .parameters import DIRECTIONS, RAIN_TYPES, FitRules
from .survey import Calibration


def format_report(calibration: Calibration) -> str:
    """The parameters beside Table 2, then the clusters and the sensitivity check."""
    sections = {
        "Variograms (lengths in metres)": _beside_the_paper(calibration),
        "Fuzzy c-means clusters, and the regions of each type in them": calibration.clusters,
        "Sensitivity: withheld cells kriged back (dBZ)": calibration.sensitivity,
    }
    return "\n\n".join(f"{title}\n{_text(table)}" for title, table in sections.items())


def _beside_the_paper(calibration: Calibration) -> pd.DataFrame:
    fits, rows = calibration.fits, {}
    for rain_type in RAIN_TYPES:
        ours, paper = (getattr(s, rain_type) for s in (calibration.variograms, VariogramSet()))
        for direction in DIRECTIONS:
            chosen = fits[(fits["rain_type"] == rain_type) & (fits["direction"] == direction)]
            count = chosen["length"].count()
            fitted = count >= FitRules.min_regions
            row = {"regions": count}
            for name in ("alpha", "length"):
                row[name] = getattr(ours, f"{direction}_{name}") if fitted else None
                row[f"{name} sd"] = chosen[name].std() if fitted else None
                row[f"paper {name}"] = getattr(paper, f"{direction}_{name}")
            rows[rain_type, direction] = row
    return pd.DataFrame.from_dict(rows, orient="index").astype(float)


def _text(table: pd.DataFrame) -> str:
    if table.empty:
        return "too few regions"
    whole = [name for name in table if "length" in name or name in ("regions", "sse")]
    formatters = dict.fromkeys(whole, "{:.0f}".format)
    return table.to_string(float_format="{:.2f}".format, formatters=formatters, na_rep="-")
