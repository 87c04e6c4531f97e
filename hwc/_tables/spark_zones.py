"""Spark names time zones as Java does, and Python knows only some of those names."""

from __future__ import annotations

import re

from hwc._base.errors import optional
from hwc._base.foreign import ArrowTable

# These are the abbreviations of java.time.ZoneId.SHORT_IDS, and the names of UTC.
ZONES = {
    "ACT": "Australia/Darwin",
    "AET": "Australia/Sydney",
    "AGT": "America/Argentina/Buenos_Aires",
    "ART": "Africa/Cairo",
    "AST": "America/Anchorage",
    "BET": "America/Sao_Paulo",
    "BST": "Asia/Dhaka",
    "CAT": "Africa/Harare",
    "CNT": "America/St_Johns",
    "CST": "America/Chicago",
    "CTT": "Asia/Shanghai",
    "EAT": "Africa/Addis_Ababa",
    "ECT": "Europe/Paris",
    "EST": "-05:00",
    "HST": "-10:00",
    "IET": "America/Indiana/Indianapolis",
    "IST": "Asia/Kolkata",
    "JST": "Asia/Tokyo",
    "MIT": "Pacific/Apia",
    "MST": "-07:00",
    "NET": "Asia/Yerevan",
    "NST": "Pacific/Auckland",
    "PLT": "Asia/Karachi",
    "PNT": "America/Phoenix",
    "PRT": "America/Puerto_Rico",
    "PST": "America/Los_Angeles",
    "SST": "Pacific/Guadalcanal",
    "VST": "Asia/Ho_Chi_Minh",
    "Z": "UTC",
    "UT": "UTC",
    "GMT": "UTC",
}
# Unlike "Etc/GMT+8", Java's "GMT+8" is east of Greenwich.
_OFFSET = re.compile(r"(?:UTC|UT|GMT)?([+-])(\d\d?):?(\d\d?)?(?::?00)?")


def python_zone(name: str) -> str:
    if offset := _OFFSET.fullmatch(name):
        sign, hours, minutes = offset.groups(default="0")
        return f"{sign}{int(hours):02}:{int(minutes):02}"
    return ZONES.get(name, name)


def in_zone(table: ArrowTable, session_zone: str | None = None) -> ArrowTable:
    """An Arrow table from Spark, with zoned times in that zone or else in their own."""
    pa = optional("pyarrow", "spark")
    fields = [
        field.with_type(pa.timestamp(field.type.unit, python_zone(session_zone or field.type.tz)))
        if getattr(field.type, "tz", None)
        else field
        for field in table.schema
    ]
    return table.cast(pa.schema(fields))
