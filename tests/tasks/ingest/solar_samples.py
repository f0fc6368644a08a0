"""Made-up downloads with 500 W/m² and 20 degC at about noon UTC on 8 January."""

import json


def epw(zone=-4, comment="", shift=0, source="TMYx"):
    head = [f"LOCATION,Cay,,,{source},0,18.0,0.0,{zone},6", "DESIGN CONDITIONS,0"]
    head += [f"COMMENTS 2,{comment}", "DATA PERIODS,1,1,Data,Sunday,1/1,12/31"]
    rows = [
        f"1999,1,8,{hour + shift},0,?9,{temp},1,50,101000,0,0,300,{ghi},0,0,0,0,0,0,90,4.0,5"
        + ",9" * 12
        for hour, temp, ghi in ((8, 20.0, 400), (9, 99.9, 500), (10, 22.5, 9999))
    ]
    return "\n".join(head + rows) + "\n"


def nsrdb(zone="5.5", *more):
    head = ["Source,Location ID,Latitude,Longitude,Time Zone,Elevation", f"NSRDB,1,11,92,{zone},4"]
    rows = ["2019,1,8,17,30,500,20.0,3.5", "2019,1,8,18,30,400,21.5,3.5", *more]
    return "\n".join([*head, "Year,Month,Day,Hour,Minute,GHI,Temperature,Wind Speed", *rows]) + "\n"


PLACE = "Latitude (decimal degrees): 28.0\nLongitude (decimal degrees): -16.0\nElevation (m): 5\n"
PVGIS_TMY = (
    f"{PLACE}Irradiance Time Offset (h): 0.25\nmonth,year\n"
    + "".join(f"{month},2011\n" for month in range(1, 13))
    + "time(UTC),T2m,G(h),WS10m\n20110108:1200,20.0,500.0,3.5\n20110108:1300,21.5,400.0,3.5\n"
    + "\nT2m: air temperature\n"
)


def pvgis_hourly(slope=0):
    return (
        f"{PLACE}Radiation database: made up\n\nSlope: {slope} deg.\nAzimuth: 0 deg.\n"
        "time,P,G(i),T2m,WS10m,Int\n20110108:1210,900.0,500.0,20.0,3.5,0.0\n"
        "20110108:1310,700.0,400.0,21.5,3.5,0.0\n\nP: power (W)\n"
    )


PVGIS_JSON = json.dumps(
    {
        "inputs": {"location": {"irradiance_time_offset": 0.25}},
        "meta": {"inputs": {}},
        "outputs": {
            "months_selected": [],
            "tmy_hourly": [{"time(UTC)": "20110108:1200", "T2m": 20, "G(h)": 500}],
        },
    }
)
POWER = """-BEGIN HEADER-
Dates (month/day/year): 01/08/2021 through 01/08/2021 in LST
Location: Latitude  18.3   Longitude -64.9
ALLSKY_SFC_SW_DWN     Sun (MJ/hr)
T2M     Air (C)
-END HEADER-
YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,T2M
2021,1,8,8,1.8,20.0
2021,1,8,9,-999,21.5
"""
POWER_JSON = json.dumps(
    {
        "header": {"title": "NASA/POWER", "time_standard": "UTC"},
        "geometry": {"coordinates": [-64.9, 18.3, 0]},
        "properties": {
            "parameter": {"ALLSKY_SFC_SW_DWN": {"2021010812": 500}, "T2M": {"2021010812": 20}}
        },
        "parameters": {"ALLSKY_SFC_SW_DWN": {"units": "Wh/m^2"}, "T2M": {"units": "C"}},
    }
)
SOLCAST = """air_temp,ghi,period_end,period
20,500,2024-01-08T12:30:00Z,PT30M
21.5,400,2024-01-08T13:00:00Z,PT30M
"""
SOLCAST_JSON = json.dumps(
    {
        "forecasts": [
            {
                "ghi": ghi,
                "air_temp": 20,
                "period_end": f"2024-01-08T{end}:00.0000000Z",
                "period": "PT30M",
            }
            for ghi, end in ((500, "12:30"), (400, "13:00"))
        ]
    }
)
OPEN_METEO = """latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation
39.5,2.6,9.0,7200,Europe/Madrid,GMT+2

time,temperature_2m (°C),shortwave_radiation (W/m²)
2024-01-08T14:00,20.0,400
2024-01-08T15:00,21.5,500

time,temperature_2m_max (°C)
2024-01-08,22.0
"""
