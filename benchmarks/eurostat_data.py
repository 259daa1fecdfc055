"""A simulated `demo_frate` as bulk TSV, of the size of Eurostat's whole one: 57 places, 45 ages and 64 years.

Half of the real file's cells are empty. Here every one is filled.
"""

import gzip
import sys
from pathlib import Path

import numpy as np

PLACES = """
    AD AL AM AT AZ BE BG BY CH CY CZ DE DE_TOT DK EA19 EA20 EE EEA30_2007 EEA31 EFTA EL ES EU27_2007 EU27_2020 EU28 FI
    FR FX GE HR HU IE IS IT LI LT LU LV MD ME MK MT NL NO PL PT RO RS RU SE SI SK SM TR UA UK XK
"""
YEARS = range(1960, 2024)


def simulate(seed: int = 0) -> str:
    """Bell-shaped schedules that fall and move to later ages. TOTAL is their TFR, summed as Eurostat sums it."""
    random = np.random.default_rng(seed)
    time, ages = np.linspace(0, 1, len(YEARS)), np.arange(10, 55)[:, None]
    rows = []
    for place in PLACES.split():
        tfr = np.interp(time, [0, 0.5, 1], random.uniform([2, 1.4, 1.2], [3, 2, 1.9]))
        bell = np.exp(-(((ages + 0.5 - random.uniform(25, 28) - 4 * time) / 5.5) ** 2) / 2)
        rates = (tfr * bell / bell.sum(0) * random.normal(1, 0.01, bell.shape)).round(5)
        groups = rates.reshape(-1, 5, len(YEARS)).mean(1).round(5)
        by_age = {f"Y{age}": rates[age - 10] for age in range(15, 50)}
        by_age |= {f"Y{age}-{age + 4}": groups[age // 5 - 2] for age in range(10, 50, 5)}
        by_age |= {"Y_GE50": groups[-1], "TOTAL": rates[5:40].sum(0) + 5 * (groups[0] + groups[-1])}
        for age, values in by_age.items():
            rows.append(f"A,NR,{age},COMPLET,{place}\t" + "\t".join(f"{value:.5f} " for value in values) + "p\n")
    header = "freq,unit,age,agedef,geo\\TIME_PERIOD\t" + "\t".join(f"{year} " for year in YEARS)
    return f"{header}\n{''.join(sorted(rows))}"


def write(folder: Path | str, seed: int = 0) -> Path:
    path = Path(folder) / "estat_demo_frate.tsv.gz"
    path.write_bytes(gzip.compress(simulate(seed).encode(), mtime=0))
    return path


if __name__ == "__main__":
    print(write(sys.argv[1]))
