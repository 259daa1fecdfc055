"""DHS's country codes, and the calendars of the countries that do not use the Gregorian one."""

# DHS's codes are ISO's but for these. Source: the DHS column of the R package countrycode.
_NOT_ISO = {
    "BT": "BWA", "BU": "BDI", "DR": "DOM", "EK": "GNQ", "ES": "SLV", "GU": "GTM", "IA": "IND", "KK": "KAZ",
    "KY": "KGZ", "LB": "LBR", "MB": "MDA", "MD": "MDG", "NC": "NIC", "NI": "NER", "NM": "NAM",
}  # fmt: skip
# A code that is on neither list may be a new one of DHS's own, so it is not taken for ISO's.
_AS_ISO = (
    "AF AL AM AO AZ BD BF BJ BO BR CD CF CG CI CM CO CV EC EG ER ET GA GH GM GN GY HN HT ID JO KE KH KM LA LK LS MA "
    "ML MM MR MV MW MX MZ NG NP PE PG PH PK PY RW SD SL SN ST SZ TD TG TH TJ TL TM TN TR TT TZ UA UG UZ VN WS YE ZA "
    "ZM ZW"
)


def iso_country(code: str) -> tuple[str, str] | tuple[None, None]:
    """The ISO code and the name of the country with this DHS code or three-letter ISO code."""
    import pycountry

    code = code.upper()
    if code in _AS_ISO.split():
        found = pycountry.countries.get(alpha_2=code)
    else:
        found = pycountry.countries.get(alpha_3=_NOT_ISO.get(code, code))
    return (found.alpha_3, getattr(found, "common_name", found.name)) if found else (None, None)


def calendar(iso3: str | None, month: int) -> tuple[str, int]:
    """The calendar of an interview's century month code, and the months to add for a Gregorian one.

    Nepali and Afghan codes lie decades from Gregorian ones, so a file that was converted already is left alone.
    """
    if iso3 == "ETH":
        return "Ethiopian", 92
    if iso3 == "NPL" and month > 1700:
        return "Nepali", -681
    if iso3 == "NPL" and month < 800:  # the survey of 1996 counts from the Nepali year 2000, the others from 1900
        return "Nepali", 1200 - 681
    if iso3 == "AFG" and month < 1300:
        return "Afghan", 255
    return "Gregorian", 0
