"""Writes the pandas files of this folder, with the defaults of pandas. Run it in this folder."""

import pandas as pd

sites = pd.read_csv("../reported/clean.csv")
replies = [
    {"id": "example-s-minus3", "total_cost": 11.565357507894429, "warehouse": {"states": [-3, -2, -1, 0]}},
    {"id": "example-s0", "total_cost": 7.972087116379785, "warehouse": {"states": [0, 1, 2, 3]}},
    {"id": "invalid-moq-zero", "error": 'the "moq" is 0'},
    {"id": "optimum-example", "unsupported": True},
]
results = pd.json_normalize(replies)
for name, frame in (("instance", sites), ("results", results), ("results-by-id", results.set_index("id"))):
    frame.to_csv(f"{name}-pandas.csv")
    frame.to_excel(f"{name}-pandas.xlsx")
    for orient in ("columns", "index", "split", "table"):
        frame.to_json(f"{name}-pandas-{orient}.json", orient=orient)
for name, frame in (("instance", sites), ("results", results)):
    frame.to_json(f"{name}-pandas-records.json", orient="records")
    frame.to_json(f"{name}-pandas-lines.jsonl", orient="records", lines=True)
pd.DataFrame(replies).to_csv("results-pandas-nested.csv")
pd.DataFrame(replies).to_json("results-pandas-nested.json")
