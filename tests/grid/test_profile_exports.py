"""The layouts of system operators' exports, written from known instants, in summer and at both clock changes.

The figures are made up. Each file is read with its zone given, and again with nothing but what the refusals
advise. Both must give the periods and the MW that it was written from.
"""

# ruff: noqa: E501

from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pytest

from tests.grid.profile_advice import load_as_advised

BERLIN, LONDON = "Europe/Berlin", "Europe/London"
EASTERN, CENTRAL, PACIFIC = "America/New_York", "America/Chicago", "America/Los_Angeles"
DAYS = {  # the first day and the number of days, in Europe and in America
    "summer": ((7, 17), (7, 17), 1),
    "spring": ((3, 25), (3, 11), 3),
    "autumn": ((10, 28), (11, 4), 3),
    "short day": ((3, 26), (3, 12), 1),
    "long day": ((10, 29), (11, 5), 1),
}


class Period(NamedTuple):
    start: datetime
    end: datetime
    count: int  #: within its day, from 1
    mw: int

    @property
    def utc(self):
        return self.start.astimezone(UTC)

    @property
    def utc_end(self):
        return self.end.astimezone(UTC)

    @property
    def he(self):
        return self.start.hour + 1

    def mark(self, text, otherwise=""):
        """`text` in the second of two equal hours."""
        return text if self.start.fold else otherwise


def periods(zone, minutes, days):
    *firsts, count = DAYS[days]
    zone, step = ZoneInfo(zone), timedelta(minutes=minutes)
    first = datetime(2023, *firsts[zone.key.startswith("America")], tzinfo=zone)
    now, made = first.astimezone(UTC), []
    while (start := now.astimezone(zone)).date() < (first + timedelta(count)).date():
        number = made[-1].count + 1 if made and made[-1].start.date() == start.date() else 1
        made.append(Period(start, (now + step).astimezone(zone), number, 1200 + 12 * len(made)))
        now += step
    return made


def german(number):
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


def near_change(time):
    """The zone's name, if the clocks change within the hour."""
    names = {(time.astimezone(UTC) + timedelta(hours=k)).astimezone(time.tzinfo).tzname() for k in (-1, 1)}
    return f" ({time.tzname()})" * (len(names) > 1)


def zones(p, row):
    return "\n".join(
        row.format(name, share * p.mw // 12) for name, share in (("A", 2), ("B", 3), ("WEST", 7))
    )


US, DE, ISO = "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y %H:%M", "%Y-%m-%dT%H:%M:%S"
EXPORTS = {  # the zone, the minutes, the header, a row, and a footer
    "ENTSO-E": (
        BERLIN,
        15,
        '"Time (CET/CEST)","Day-ahead Total Load Forecast [MW] - BZN|DE/LU","Actual Total Load [MW] - BZN|DE/LU"',
        lambda p: f'"{p.start:{DE}} - {p.start + timedelta(minutes=15):{DE}}","1","{p.mw}"',
    ),
    "ENTSO-E, CET all year": (
        BERLIN,
        60,
        "Time (CET),Actual Total Load [MW] - Germany (DE)",
        lambda p: f"{p.start:{DE}} - {p.start + timedelta(hours=1):{DE}},{p.mw}",
    ),
    "ENTSO-E, zone in cells": (
        BERLIN,
        60,
        "MTU,Actual Total Load (MW)",
        lambda p: f"{p.start:{DE}} - {p.end:{DE}} (CET/CEST),{p.mw}",
    ),
    "ENTSO-E, labelled changes": (
        BERLIN,
        15,
        "MTU (CET/CEST),Area,Actual Total Load (MW),Day-ahead Total Load Forecast (MW)",
        lambda p: (
            f"{p.start:%d/%m/%Y %T}{near_change(p.start)} - {p.end:%d/%m/%Y %T}{near_change(p.end)},BZN|AT,{p.mw},1"
        ),
    ),
    "ENTSO-E, bulk": (
        "UTC",
        60,
        "DateTime(UTC)\tResolutionCode\tAreaCode\tTotalLoad[MW]\tUpdateTime(UTC)",
        lambda p: (
            f"{p.start:%F %T}.000\tPT60M\t10YAT-APG------L\t{p.mw}\t2024-01-0{p.count % 7 + 1} 10:11:12"
        ),
    ),
    "SMARD": (
        BERLIN,
        15,
        "Datum von;Datum bis;Netzlast [MWh] Originalauflösungen;Residuallast [MWh] Originalauflösungen",
        lambda p: f"{p.start:{DE}};{p.end:{DE}};{german(p.mw / 4)};1,00",
    ),
    "SMARD, clock columns": (
        BERLIN,
        15,
        "Datum;Anfang;Ende;Gesamt (Netzlast) [MWh] Originalauflösungen",
        lambda p: f"{p.start:%d.%m.%Y;%H:%M};{p.end:%H:%M};{german(p.mw / 4)}",
    ),
    "SMARD, English": (
        BERLIN,
        15,
        "Start date;End date;grid load [MWh] Original resolutions",
        lambda p: f"{p.start:%b %d, %Y %I:%M %p};{p.end:%b %d, %Y %I:%M %p};{p.mw / 4:,.2f}",
    ),
    "German operators": (
        BERLIN,
        15,
        "Datum;Zeitzone von;von;bis;Zeitzone bis;Last in MW",
        lambda p: f"{p.start:%d.%m.%Y;%Z;%H:%M};{p.end:%H:%M;%Z};{p.mw}",
    ),
    "2A and 2B": (
        BERLIN,
        15,
        "Zeit;Verbrauch [kWh]",
        lambda p: f"{p.start:%d.%m.%Y %H}{p.mark('B', 'A' * (p.start.hour == 2))}:{p.start:%M};{250 * p.mw}",
    ),
    "Energinet": (
        BERLIN,
        60,
        "HourUTC;HourDK;PriceArea;GrossConsumptionMWh",
        lambda p: zones(p, f"{p.utc:%F %R};{p.start:%F %R};{{}};{{}},000000"),
    ),
    "Energinet, 5 minutes": (
        BERLIN,
        5,
        "Minutes5UTC;Minutes5DK;consumptionkwh",
        lambda p: f"{p.utc:{ISO}};{p.start:{ISO}};{p.mw * 1000 // 12}",
    ),
    "Nord Pool": (
        BERLIN,
        60,
        "Consumption in MWh\n;Hours;Consumption",
        lambda p: f"{p.start:%d-%m-%Y};{p.start:%H} - {p.he % 24:02};{p.mw}",
    ),
    "OMIE": (BERLIN, 60, "Fecha;Hora;Demanda", lambda p: f"{p.start:%d/%m/%Y};{p.count};{p.mw}"),
    "RTE": (
        BERLIN,
        30,
        "Périmètre;Nature;Date;Heure;Date et Heure;Consommation (MW);Prévision J-1 (MW)",
        lambda p: f"France;Définitives;{p.start:%F;%R};{p.start.isoformat()};{p.mw};1",
        "RTE ne pourra être tenu responsable de l'usage de ces données",
    ),
    "Elia": (
        BERLIN,
        15,
        "Datetime;Resolution code;Total Load;Most recent forecast",
        lambda p: f"{p.start.isoformat()};PT15M;{p.mw};1",
    ),
    "OPSD": (
        "UTC",
        60,
        "utc_timestamp,cet_cest_timestamp,DE_load_actual_entsoe_transparency,DE_load_forecast_entsoe",
        lambda p: f"{p.utc:{ISO}}Z,{p.utc.astimezone(ZoneInfo(BERLIN)):{ISO}%z},{p.mw},1",
    ),
    "National Grid ESO": (
        LONDON,
        30,
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,EMBEDDED_WIND_GENERATION",
        lambda p: f"{p.start:%d-%b-%Y},{p.count},{p.mw},1".upper(),
    ),
    "Elexon": (
        LONDON,
        30,
        "Dataset,PublishTime,StartTime,SettlementDate,SettlementPeriod,Demand",
        lambda p: f"INDO,{p.utc_end:{ISO}}Z,{p.utc:{ISO}}Z,{p.start:%F},{p.count},{p.mw}",
    ),
    "AEMO": (
        "Australia/Brisbane",
        5,
        "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE",
        lambda p: f"NSW1,{p.end:%Y/%m/%d %T},{p.mw},50.1,TRADE",
    ),
    "AEMO, dispatch": (
        "Australia/Brisbane",
        30,
        "C,NEMP.WORLD,DISPATCHIS,AEMO,PUBLIC,2024/05/07,00:15:15\n"
        "I,DISPATCH,REGIONSUM,5,SETTLEMENTDATE,RUNNO,REGIONID,DISPATCHINTERVAL,TOTALDEMAND,LASTCHANGED",
        lambda p: zones(
            p,
            f'D,DISPATCH,REGIONSUM,5,"{p.end:%Y/%m/%d %T}",1,{{}},{p.start:%Y%m%d}{p.count:03},{{}},{p.start:%F %T}',
        ),
        'C,"END OF REPORT",99',
    ),
    "NYISO": (
        EASTERN,
        60,
        '"Time Stamp","Time Zone","Name","PTID","Integrated Load"',
        lambda p: zones(p, f'"{p.start:%m/%d/%Y %T}","{p.start:%Z}","{{0}}",6175{{0}},{{1}}'),
    ),
    "NYISO, no zone": (EASTERN, 60, "Time Stamp,Name,Load", lambda p: zones(p, f"{p.start:%F %T},{{}},{{}}")),
    "ERCOT": (
        CENTRAL,
        60,
        "OperDay,HourEnding,COAST,TOTAL,DSTFlag",
        lambda p: f"{p.start:%m/%d/%Y},{p.he:02}:00,1,{p.mw},{p.mark('Y', 'N')}",
    ),
    "ERCOT, archive": (
        CENTRAL,
        60,
        "Hour Ending,ERCOT",
        lambda p: f'{p.start:%m/%d/%Y} {p.he:02}:00{p.mark(" DST")},"{p.mw:,.2f}"',
    ),
    "ERCOT, quarters": (
        CENTRAL,
        15,
        "Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,Load",
        lambda p: f"{p.start:%m/%d/%Y},{p.he},{p.start.minute // 15 + 1},{p.mark('Y', 'N')},{p.mw}",
    ),
    "PJM": (
        EASTERN,
        60,
        "datetime_beginning_utc,datetime_beginning_ept,nerc_region,zone,load_area,mw,is_verified",
        lambda p: (
            zones(p, f"{p.utc:{US}},{p.start:{US}},RFC,{{0}},{{0}},{{1}},True")
            + f"\n{p.utc:{US}},{p.start:{US}},RTO,RTO,RTO,{p.mw},True"
        ),
    ),
    "CAISO": (
        "UTC",
        60,
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,TAC_AREA_NAME,MW",
        lambda p: (
            f"{p.utc:{ISO}}-00:00,{p.utc_end:{ISO}}-00:00,{(local := p.utc.astimezone(ZoneInfo(PACIFIC))):%F},"
            f"{local.hour + 1},0,CA ISO-TAC,{p.mw}"
        ),
    ),
    "CAISO, hour 25": (PACIFIC, 60, "OPR_DT,OPR_HR,MW", lambda p: f"{p.start:%F},{p.mark(25, p.he)},{p.mw}"),
    "MISO": (
        "Etc/GMT+5",
        60,
        "All hours are Eastern Standard Time (EST)\nMarketDay,HourEnding,MTLF (MWh),ActualLoad (MWh)",
        lambda p: f"{p.start:%m/%d/%Y},{p.he},1,{p.mw}",
    ),
    "ISO-NE": (
        EASTERN,
        60,
        '"C","Hourly System Load"\n"C","Report generated: 03/16/2024 13:07:54 EDT"\n'
        '"H","Date","Hour Ending","Total Load"\n"H","Date","HE","MWh"',
        lambda p: f'"D","{p.start:%m/%d/%Y}","{p.he:02}{p.mark("X")}",{p.mw}',
        '"T","24 lines"',
    ),
    "SPP": (
        CENTRAL,
        60,
        "Interval,GMTIntervalEnd,MTLF,Averaged Actual Load",
        lambda p: f"{p.end:%m/%d/%Y %T},{p.utc_end:%m/%d/%Y %T},1,{p.mw}",
    ),
    "EIA-930": (
        CENTRAL,
        60,
        "Balancing Authority,Data Date,Hour Number,Local Time at End of Hour,UTC Time at End of Hour,"
        "Demand Forecast (MW),Demand (MW)",
        lambda p: f'AECI,{p.start:%m/%d/%Y},{p.count},{p.end:{US}},{p.utc_end:{US}},1,"{p.mw:,}"',
    ),
    "EIA-930, dashboard": (
        EASTERN,
        60,
        "Region Code,Timestamp (Hour Ending),Demand (MWh)",
        lambda p: f"NY,{p.end:%m/%d/%Y %I} {p.end:%p}".lower().replace("m", ".m.") + f" {p.end:%Z},{p.mw}",
    ),
    "IESO": (
        "Etc/GMT+5",
        60,
        "\\\\Hourly Demand Report,,\n\\\\Created at 2024-01-31 07:30:13,,\nDate,Hour,Ontario Demand",
        lambda p: f"{p.start:%F},{p.he},{p.mw}",
    ),
    "IESO, 5 minutes": (
        "Etc/GMT+5",
        5,
        "Date,Hour,Interval,Ontario Demand",
        lambda p: f"{p.start:%F},{p.he},{p.start.minute // 5 + 1},{p.mw}",
    ),
    "AESO": (
        "America/Edmonton",
        60,
        'Pool Price\n\n""\n\nDate (HE),Price ($),30Ravg ($),AIL Demand (MW)',
        lambda p: f'"{p.start:%m/%d/%Y} {max(p.he, p.end.hour):02}{p.mark("*")}","23.05","51.98","{p.mw}.0"',
    ),
    "RTS-GMLC": ("UTC", 5, "Year,Month,Day,Period,1", lambda p: f"{p.start:%Y,%m,%d},{p.count},{p.mw}"),
    "a meter": (
        BERLIN,
        15,
        "Date,Time,Value,Unit",
        lambda p: f"{p.start:%F},{p.start + timedelta(minutes=15):%R},{250 * p.mw},kWh",
    ),
}


@pytest.mark.parametrize("days", DAYS)
@pytest.mark.parametrize("name", EXPORTS)
def test_export(name, days, tmp_path):
    zone, minutes, header, write, *footer = EXPORTS[name]
    truth, path = periods(zone, minutes, days), tmp_path / "export.csv"
    path.write_text("\n".join([header, *map(write, truth), *footer]), "utf-8")
    given = {"date_order": "mdy"} if zone.startswith("America") else {}  # one day may not show it
    for options in (given, given | {"timezone": zone}):
        profile = load_as_advised(path, **options)
        assert profile.time.tolist() == [p.start.replace(tzinfo=None) for p in truth]
        assert profile.load == pytest.approx([p.mw for p in truth], rel=1e-12)
        assert profile.period_hours == minutes / 60
