"""A small system of our own, written in the layout of RTS-GMLC."""

GEN = """\
GEN UID,Bus ID,Unit Type,PMax MW,PMin MW,Min Down Time Hr,Min Up Time Hr,Ramp Rate MW/Min,Start Time Cold Hr,\
Start Time Warm Hr,Start Heat Cold MBTU,Start Heat Warm MBTU,Start Heat Hot MBTU,Non Fuel Start Cost $,\
Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,Output_pct_2,HR_avg_0,HR_incr_1,HR_incr_2,VOM,\
Emissions CO2 Lbs/MMBTU,Pump Load MW,Storage Roundtrip Efficiency
1_STEAM_1,1,STEAM,200,50,3.5,8,2,12,6,300,200,100,50,2,0.25,0.5,1,12000,8000,10000,1,210,0,0
2_CT_1,2,CT,100,20,1,1,5,1,0,10,5,5,0,4,0.2,1,NA,15000,10000,NA,0,118,0,0
2_WIND_1,2,WIND,80,0,0,0,80,0,0,0,0,0,0,0,0,0,NA,0,0,NA,0,0,0,0
3_HYDRO_1,3,HYDRO,30,0,0,0,30,0,0,0,0,0,0,0,1,0,NA,3412,0,NA,0,0,0,0
3_CSP_1,3,CSP,20,5,1,1,2,0,0,0,0,0,0,0,0.25,1,NA,1,1,NA,1.1,0,0,0
3_STORAGE_1,3,STORAGE,10,0,0,0,10,0,0,0,0,0,0,0,0,0,NA,0,0,NA,0,0,10,81
"""
TABLES = {
    "gen": GEN,
    "bus": "Bus ID,Bus Type,MW Load,MVAR Load,Area\n1,Ref,25.0,5.5,1\n2,PV,75.0,15.5,1\n3,PQ,40.0,8.5,2\n",
    "branch": "UID,From Bus,To Bus,R,X,Cont Rating,STE Rating\n"
    "A1,1,2,0.01,0.1,175,200\nA2,2,3,0.02,0.2,90,100\n",
    "dc_branch": "UID,From Bus,To Bus,MW Load\nDC1,1,3,15\n",
    "storage": "GEN UID,Storage,Max Volume GWh,Initial Volume GWh,position\n"
    "3_CSP_1,3_CSP_HEAD,0.1,0,head\n3_STORAGE_1,3_HEAD,0.04,0.01,head\n3_STORAGE_1,3_TAIL,0.05,0.03,tail\n",
}
POINTERS = [
    ("Area", "1", "MW Load", "load"),
    ("Area", "2", "MW Load", "load"),
    ("Generator", "2_WIND_1", "PMax MW", "plants"),
    ("Generator", "3_HYDRO_1", "PMax MW", "plants"),
    ("Generator", "3_HYDRO_1", "PMin MW", "plants"),
    ("Generator", "3_CSP_HEAD", "Natural_Inflow", "plants"),
    ("Reserve", "Spin_Up_R1", "Requirement", "spin_1"),
    ("Reserve", "Spin_Up_R2", "Requirement", "spin_2"),
    ("Reserve", "Reg_Up", "Requirement", "absent"),
]


def write_folder(folder):
    """28 and 29 February 2020, by the hour a day ahead and by the half hour in real time."""
    tables, series = folder / "SourceData", folder / "timeseries_data_files"
    tables.mkdir(parents=True)
    series.mkdir()
    for name, text in TABLES.items():
        (tables / f"{name}.csv").write_text(text)
    pointers = ["Simulation,Category,Object,Parameter,Scaling Factor,Data File"]
    for run, count in (("DAY_AHEAD", 24), ("REAL_TIME", 48)):
        for *what, name in POINTERS:
            pointers.append(f"{run},{','.join(what)},7,../timeseries_data_files/{run}_{name.upper()}.csv")
        periods = range(1, count + 1)
        for name, header, values in (
            ("load", "1,2", lambda period: f"{100 + period},30.5"),
            ("plants", "2_WIND_1,3_HYDRO_1,3_CSP_1", lambda period: f"{period},12.5,{period}"),
            ("spin_1", "Spin_Up_R1", lambda period: "3.5"),
        ):
            rows = [f"2020,2,{day},{period},{values(period)}\n" for day in (28, 29) for period in periods]
            (series / f"{run}_{name}.csv").write_text(f"Year,Month,Day,Period,{header}\n{''.join(rows)}")
        days = "".join(f"2020,2,{day}{f',{day - 27}' * count}\n" for day in (28, 29))
        (series / f"{run}_spin_2.csv").write_text(f"Year,Month,Day,{','.join(map(str, periods))}\n{days}")
    (tables / "timeseries_pointers.csv").write_text("\n".join(pointers) + "\n")
    return folder
