import csv
import io
import json

import numpy as np

from dbtfd_compile.storage.documents import csv_text, json_text


def test_json_is_strict_and_lossless():
    value = {"nan": float("nan"), "array": np.arange(40) / 7, "β": (np.int64(3), -np.inf, 10**400)}
    text = json_text(value)
    assert text.isascii()
    assert json.loads(text) == {"nan": None, "array": list(value["array"]), "β": [3, None, 10**400]}


def test_csv_keeps_text_as_text_and_numbers_as_numbers():
    names = ["=1+1", "+x", "-x", "@SUM(A1)", "\t=1", 'a,"b"\n=c', "tfim:n=2,h=-1"]
    text = csv_text(["name", "value", "empty"], [{"name": n, "value": -1.5} for n in names])
    rows = list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))
    assert [row["name"] for row in rows] == ["'" + name for name in names[:5]] + names[5:]
    assert {(row["value"], row["empty"]) for row in rows} == {("-1.5", "")}
