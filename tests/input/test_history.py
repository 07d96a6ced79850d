"""A file of sales gives the law and the shares, or one line that says what is unclear. So do a table's columns."""

import csv
import io
import json
from fractions import Fraction

import numpy
import openpyxl
import pandas
import pytest

import moqref
from moqref._input.shorthand import single_tables, system_tables
from moqref._model import limits
from support import EDGE, EXAMPLES, WORKED, agree

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SHOPS = EXAMPLES / "shops.toml"
SALES = EXAMPLES / "sales.csv"
CLEAN = moqref.load(EXAMPLES / "exact.toml").to_dict()
ROWS = [tuple(map(int, row)) for row in csv.reader(SALES.read_text().splitlines()[1:])]
FRAME = pandas.read_csv(SALES, index_col="week")
DATED = FRAME.set_axis(pandas.date_range("2025-01-06", periods=len(ROWS), freq="7D"))


def sales(header, row, footer=""):
    """In `row`, {k} is the week, {n} and {s} are the sales, and {t} is their total."""
    return "\n".join([header, *(row.format(k=k, n=n, s=s, t=n + s) for k, n, s in ROWS), footer])


def excel(frame, **options):
    frame.to_excel(data := io.BytesIO(), **options)
    return data.getvalue()


FORMS = {
    "no periods": sales("North,South", "{n},{s}"),
    "by name": sales("week,SOUTH , north", "{k},{s},{n}"),
    "no header": sales("", "{n},{s}"),
    "no header, with periods": sales("", "{k},{n},{s}"),
    "no header, with a title, dates and totals": sales("Sales", "2025-01-{k:02},{n},{s},{t}"),
    "German": sales("Absatz 2025;;\n;;\nDatum;North;South;Summe", "{k:02}.01.2025;{n},0;{s},0;{t}", "Summe;20;10;30"),
    "tabs and remarks": sales("Year\tWeek no.\tNorth\tSouth\tNotes", "2025\t{k}\t{n}\t{s}\t7"),
    "totals above": sales("Month,Total,North,South\nGrand Total,30,20,10", "M{k},{t},{n},{s}"),
    "totals without a name": sales("when,North,South,Depot", "{k},{n},{s},{t}", "Total,20,10,30\nAverage,0.8,0.4,1.25"),
    "a total without a label": sales("period,North,South", "{k},{n},{s}", ",20,10"),
    "R": sales('"","V1","V2"', '"{k}",{n},{s}'),
    "R's write.table": sales('"North" "South"', '"{k}" {n} {s}'),
    "NumPy": sales("", "{n:.18e} {s:.18e}"),
    "NumPy with a header": sales("# North South", "{n} {s}"),
    "UTF-16": sales("sep=;\nweek;North;South", "{k};{n};{s}").encode("utf-16"),
    "pandas": DATED.to_csv(),
    "pandas without names": pandas.DataFrame(FRAME.to_numpy()).to_csv(),
    "xlsx": excel(DATED, startrow=2, startcol=1),
    **{orient: FRAME.to_json(orient=orient) for orient in ("columns", "index", "records", "split", "values")},
    "lists": json.dumps(FRAME.to_dict("list")),
}


def demand(instance):
    tables = instance.to_dict()
    return tables["demand"], [retailer["share"] for retailer in tables.get("retailers", [])]


LAW = {"law": "table", "probabilities": ["0.5", "0.25", "0", "0.125", "0", "0.125"]}


@pytest.mark.parametrize("form", FORMS)
def test_sales_saved_in_any_usual_way(form, saved):
    assert demand(moqref.load(SHOPS, history=saved(FORMS[form], "sales"))) == (LAW, ["2/3", "1/3"])


def test_every_command_takes_a_history(cli, saved):
    instance = moqref.load(SHOPS, history=SALES)
    assert agree(moqref.evaluate(instance).to_dict()["total_cost"], 33962721376615 / 2845216071216, 14)
    for command in ("evaluate", "optimize", "simulate --periods 4000", "golden --tables none", "sweep --from 0 --to 0"):
        name, *flags = command.split()
        given, written = (
            cli(name, *source, *flags, "--json") for source in ([SHOPS, "--history", SALES], [saved(instance)])
        )
        assert (given.status, given.json()) == (0, written.json())


def test_a_history_replaces_the_demand_with_a_warning():
    for source in (EDGE, moqref.load(EDGE), moqref.load(EDGE).to_dict()):
        with pytest.warns(UserWarning, match="its own demand is not used"):
            assert demand(moqref.load(source, history=SALES)) == (LAW, ["2/3", "1/3"])


def test_retailers_without_names_go_by_order_and_numbers_are_names_too(saved):
    tables = system_tables((4, 1, 1, 0), (None, 1, 2, 9, 5), (None, 0, 1, 4, 2))
    assert demand(moqref.load(tables, history=SALES))[1] == ["2/3", "1/3"]
    assert demand(moqref.load(tables, history=saved(sales("date,101,102", "W{k},{s},{n}"), "a")))[1] == ["1/3", "2/3"]
    for letters in ("x,y", "N,S"):  # x and n could also count the periods
        assert demand(moqref.load(tables, history=saved(sales(letters, "{n},{s}"), "a"))) == (LAW, ["2/3", "1/3"])
    for numbers in ("0,1", "101,102"):
        with pytest.warns(UserWarning, match="line 1: is read as sales; if it is a header"):
            moqref.load(tables, history=saved(sales(numbers, "{n},{s}"), "a"))
    tables["retailers"][0]["name"] = "102"
    tables["retailers"][1]["name"] = "101"
    assert demand(moqref.load(tables, history=saved(sales("101,102", "{s},{n}"), "a"))) == (LAW, ["2/3", "1/3"])


@pytest.mark.parametrize(
    "text",
    [
        *(sales(header, "{t}") for header in ("Units sold", "qty")),
        sales("sales", "{t},0"),
        *(sales(header, "{k},{t}") for header in ("week,qty", "t,n", "week,units per week", '"","x"', ",0")),
        sales("a,b,Total", "{n},{s},{t}"),
        FRAME.sum(axis=1).to_json(),
    ],
    ids=lambda text: text[:12],
)
def test_a_single_installation_takes_one_column(text, saved):
    assert demand(moqref.load(single_tables(4, None, 0, 1, 9), history=saved(text, "a.csv"))) == (LAW, [])


def test_a_first_0_in_one_column_may_be_the_header_of_pandas(saved):
    with pytest.warns(UserWarning, match="line 2: is read as sales"):
        assert demand(moqref.load(single_tables(4, None, 0, 1, 9), history=saved(sales("", "{t}"), "a")))[0] == LAW


MONTHS = "month,North,South\nJan,0,1\nFeb,2,0\nMar,1,2\n{}Apr,0,1\nMay,2,0\nJun,1,2\n{}".format


@pytest.mark.parametrize("rows", [("Q1,3,3\n", "Q2,3,3\n2025,6,6"), ("", "Ø 2025,1,1")])
def test_rows_that_sum_up_others_are_no_periods(rows, saved):
    with pytest.warns(UserWarning, match="sums up the rows above it, and is not read"):
        found = moqref.load(SHOPS, history=saved(MONTHS(*rows), "a.csv"))
    assert found == moqref.load(SHOPS, history=saved(MONTHS("", ""), "a.csv"))


@pytest.mark.parametrize("rows", [("Hiver,3,3\n", "Printemps,3,3"), ("", "Moyenne,1,1")])
def test_a_summary_among_words_gets_a_warning(rows, saved):
    with pytest.warns(UserWarning, match="sums up the rows above it, but counts"):
        moqref.load(SHOPS, history=saved(MONTHS(*rows), "a.csv"))


def test_totals_alone_keep_the_instances_shares(saved):
    tables = {key: table for key, table in CLEAN.items() if key != "demand"}
    assert moqref.load(tables, history=saved(sales("week,total", "{k},{t}"), "a.csv")).to_dict() == CLEAN


PLAIN = SALES.read_text()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN.replace("South", "Souht"), "no column for the retailer 'South'"),
        (sales("East,West", "{n},{s}"), "no column for the retailer 'North'"),
        (sales("North,South,East", "{n},{s},{n}"), "the column 'East' is no retailer, period or total"),
        (sales("North,South,North", "{n},{s},{n}"), "'North' is the name of two columns"),
        (sales("", "{n},{s},{n}"), "has 3 columns of sales, but the instance needs 2"),
        (sales("", "{k},{t}"), "has 1 columns of sales"),
        (sales("North,South,Total", "{n},{s},{n}"), "period 4: the column 'Total' has 2, but the sales add up to 3"),
        (sales("North,South", "{n},{s}", "20,10"), "line 26: is the sum of the rows above"),
        (PLAIN + "Total,21,10", "line 26: has no period, and is not the sum"),
        (PLAIN.replace("\n1,0,0", "\n1,,0"), "line 2: column 2 (North): has no number; write 0"),
        (PLAIN.replace("\n4,2,1", "\n4,,"), "line 5: column 2 (North): has no number"),
        (PLAIN.replace("\n4,2,1", "\n4,2,-1"), "line 5: column 3 (South): must be at least 0"),
        (PLAIN.replace("\n4,2,1", "\n4,2.5,1"), "must be a whole number"),
        (PLAIN.replace("\n4,2,1", "\n4,#REF!,1"), "not '#REF!'"),
        (PLAIN.replace("\n4,2,1", '\n4,"1,200",1'), "'1,200' is ambiguous"),
        (PLAIN.replace("\n4,2,1", "\n4,2,1,7"), "line 5: '7' stands under no column name"),
        (PLAIN.replace("\n4,2,1", "\n3,2,1"), "line 5: the period '3' is given twice"),
        (PLAIN.replace("\n4,2,1", "\n4,2000,1"), "past the limit"),
        (FRAME.T.to_csv(), "'North' is a retailer; give a row per period"),
        (sales("week,shop,units", "{k},North,{n}\n{k},South,{s}"), "'North' is a retailer"),
        (sales("North,South", "0,0"), "no demand at all"),
        ("week,North,South\n", "holds no sales"),
        ("", "holds no sales"),
        ("[]", "holds no sales"),
        ('{"a": 1}', "a row for each period"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_is_unclear_is_refused(text, cause, refused, saved):
    message = refused("evaluate", SHOPS, "--history", saved(text, "sales.csv"))
    assert ("sales.csv: " in message, cause in message) == (True, True), message


@pytest.mark.parametrize(
    ("text", "row"), [("[[1,2],[],[3,4]]", 2), ("[[2,1],[3,4],[],[3,4]]", 3)], ids=["second row", "later row"]
)
def test_an_empty_row_between_json_rows_is_refused(text, row, refused, saved):
    message = refused("evaluate", SHOPS, "--history", saved(text, "sales.json"))
    assert f"sales.json: row {row}: column 1: has no number" in message


def test_the_limit_on_size(refused, tmp_path):
    with (tmp_path / "sales.csv").open("wb") as file:
        file.truncate(limits.HISTORY_BYTES + 1)
    assert "the limit" in refused("evaluate", SHOPS, "--history", tmp_path / "sales.csv")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (PLAIN.replace("\n24,", "\n27,"), "line 25: periods seem to be missing"),
        (DATED.to_csv().replace("2025-06-16", "2025-06-30"), "periods seem to be missing"),
        (PLAIN.replace("\n", "\n,pieces,pieces\n", 1), "line 2: has no sales"),
        (PLAIN + "25,,\n", "line 26: has no sales"),
        (PLAIN + "Source: the till\n", "line 26: has no sales"),
        (FRAME.to_csv(index=False).replace("\n2,1\n", "\n,\n2,1\n", 1), "line 5: is not read"),
    ],
    ids=["weeks", "dates", "units", "future", "footer", "gap"],
)
def test_doubtful_rows_get_a_warning(text, warning, saved):
    with pytest.warns(UserWarning, match=warning):
        assert demand(moqref.load(SHOPS, history=saved(text, "a.csv")))[0] == LAW


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda sheet: sheet.cell(3, 2, "=1+0"), "never calculated"),
        (lambda sheet: sheet.merge_cells("B3:B4"), "is merged with the cell above it"),
        (lambda sheet: sheet.parent.copy_worksheet(sheet), "could both be the history"),
    ],
)
def test_bad_workbooks(edit, cause, refused, saved):
    book = openpyxl.load_workbook(io.BytesIO(excel(FRAME)))
    edit(book.active)
    book.save(data := io.BytesIO())
    assert cause in refused("evaluate", SHOPS, "--history", saved(data.getvalue(), "a.xlsx"))


def test_variances_far_from_the_models_get_a_warning(saved):
    def load(north, south):
        moqref.load(SHOPS, history=saved(pandas.DataFrame({"North": north, "South": south}).to_csv(), "a.csv"))

    random = numpy.random.default_rng(0)
    for _ in range(5):
        totals = random.negative_binomial(2, 0.2, 100)
        load(north := random.binomial(totals, 0.3), totals - north)
    # The totals are always 10, so the model's sales are binomial, with the variance 10 / 4.
    with pytest.warns(UserWarning, match="variance.*'North' has 25 against 2.5, 'South' has 25 against 2.5"):
        load([10, 0] * 10, [0, 10] * 10)
    with pytest.warns(UserWarning, match="'North' has 0 against"):
        load([4] * 100, totals)


TABLE = "moq,lead_time,holding_cost,backlog_cost,base_stock,name,share,{}\n4,1,1,,-3,,,{}\n"
TABLE += ",1,2,9,5,North,2/3,\n,0,1,4,2,South,1/3,\n"


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("law,probabilities", "table,1/2 1/4 0 1/8 0 1/8"),
        ("probabilities", '"[0.5, 0.25, 0, 0.125, 0, 0.125]"'),
        ("probabilities", '"0,5; 0,25; 0; 12,5%; 0; 0,125"'),
        ("history", '"0,1,0,3,0,1,5,0"'),
    ],
)
def test_a_table_in_a_row(columns, cells, saved):
    assert moqref.load(saved(TABLE.format(columns, cells), "a.csv")).to_dict() == CLEAN


def test_a_law_in_frames_and_boxes(saved):
    rows = [CLEAN["warehouse"] | CLEAN["demand"], *CLEAN["retailers"]]
    boxed = CLEAN | {"demand": {"law": ["table"], "history": [[0], [1], [0], [3], [0], [1], [5], [0]]}}
    for content in (rows, boxed, pandas.DataFrame(rows).to_csv(), excel(pandas.DataFrame(rows))):
        assert moqref.load(saved(content, "a")).to_dict() == CLEAN


def test_a_ratio_belongs_to_the_total(saved, refused):
    text = "moq,demand_rate,lead_time,holding_cost,backlog_cost,variance_to_mean\n4,,1,1,,{}\n,2,0,1,9,{}\n".format
    for cells in (("3.5", ""), ("3.5", "3.5")):
        assert moqref.load(saved(text(*cells), "a.csv")).warehouse.demand.variance == Fraction(7)
    assert "line 3: variance_to_mean: describes the total" in refused("optimize", saved(text("", "3.5"), "a.csv"))
    assert "holds the error #N/A" in refused("optimize", saved(text("#N/A", ""), "a.csv"))


def test_a_grid_varies_the_ratio(cli, refused):
    poisson, wider = cli("evaluate", EDGE, "--grid", "demand.variance_to_mean=1,3.5", "--json").json()["results"]
    assert (poisson["total_cost"], wider["point"]) == (WORKED[-3], {"demand.variance_to_mean": "3.5"})
    assert wider["instance"]["demand"] == {"law": "negative-binomial", "variance_to_mean": "3.5"}
    assert "the law is 'table'" in refused("golden", EXAMPLES / "exact.toml", "--grid", "demand.variance_to_mean=2")
