"""One invented table, as people keep it and as programs print it."""

FIGURES = [("AX 4000", 730_000, 12), ("AX8000", 365_000, 27)]
PRINTED = {
    "hours": """Model,Drive Count,Drive Hours,Failures
AX 4000,2000,17520000,12
AX8000,1000,8760000,27
""",
    "years": "model;disk years;failures\nAX 4000;2000;12\nAX8000;1000;27\n",
    "thousands": "Model,Drive Days (thousands),Failures\nAX 4000,730,12\nAX8000,365,27\n",
    "a row of units": """model,drive_days,failures
,hours,
AX 4000,17520000,12
AX8000,8760000,27
""",
    "units in cells": "model,drive_days,failures\nAX 4000,2000 years,12\nAX8000,8760000 h,27\n",
    "days of each drive": "Model,Samples,Days,Failures\nAX 4000,2000,365,12\nAX8000,1000,365,27\n",
    "mean hours": """Model,Drives,Avg Power On Hours,Failures
AX 4000,2000,8760,12
AX8000,500,17520,27
""",
    "total days beside a count": """Model,Drives,Days,Failures
AX 4000,9,730000,12
AX8000,7,365000,27
""",
    "aligned": """model    drive days  failures
AX 4000      730000        12
AX8000       365000        27
""",
    "pandas": """     model  drive_days  failures
0  AX 4000      730000        12
1   AX8000      365000        27
""",
    "psql": """fleet=> select site, model, drive_days, failures, afr from t;
  model  | drive_days | failures
---------+------------+----------
 AX 4000 |     730000 |       12
 AX8000  |     365000 |       27
(2 rows)

Time: 0.412 ms
""",
    "psql expanded": """-[ RECORD 1 ]-------
model      | AX 4000
drive_days | 730000
failures   | 12
-[ RECORD 2 ]-------
model      | AX8000
drive_days | 365000
failures   | 27
""",
    "MySQL with a rollup": """+---------+------------+----------+
| model   | drive_days | failures |
+---------+------------+----------+
| AX 4000 |     730000 |       12 |
| AX8000  |     365000 |       27 |
| NULL    |    1095000 |       39 |
+---------+------------+----------+
3 rows in set (0.00 sec)
""",
    "MySQL vertical": """*************************** 1. row ***************************
     model: AX 4000
drive_days: 730000
  failures: 12
*************************** 2. row ***************************
     model: AX8000
drive_days: 365000
  failures: 27
2 rows in set (0.00 sec)
""",
    "sqlcmd": """model   note drive_days failures
------- ---- ---------- --------
AX 4000          730000       12
AX8000  new      365000       27

(2 rows affected)
""",
    "SQL*Plus": """
MODEL      DRIVE_DAYS   FAILURES
---------- ---------- ----------
AX 4000        730000         12

MODEL      DRIVE_DAYS   FAILURES
---------- ---------- ----------
AX8000         365000         27

2 rows selected.
""",
    "DuckDB": """┌─────────┬────────────┬──────────┐
│  model  │ drive_days │ failures │
│ varchar │   int64    │  int128  │
├─────────┼────────────┼──────────┤
│ AX 4000 │     730000 │       12 │
│ AX8000  │     365000 │       27 │
├─────────┴────────────┴──────────┤
│ 2 rows                3 columns │
└─────────────────────────────────┘
""",
    "ClickHouse": """   ┌─model───┬─drive_days─┬─failures─┐
1. │ AX 4000 │     730000 │       12 │
2. │ AX8000  │     365000 │       27 │
   └─────────┴────────────┴──────────┘

2 rows in set. Elapsed: 0.002 sec.
""",
}
