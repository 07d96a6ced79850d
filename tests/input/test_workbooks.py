"""A workbook gives what its reader sees, or a warning or a refusal that names the cell."""

import io
import re
import zipfile

import openpyxl
import pytest

import moqref
from moqref._input.shorthand import single, system
from moqref._model import limits

pytestmark = pytest.mark.filterwarnings("error")

HEADER = ["name", "moq", "demand_rate", "lead_time", "holding_cost", "backlog_cost", "policy", "notes"]
NETWORK = [HEADER, ["Hub", 4, None, 2, 1, None, "s"], [None, None, 1.125, 1, 2, 9], [None, None, 3, 1, 2, 4]]
SYSTEM = system((4, 2, 1, None, "s"), ("1.125", 1, 2, 9), (3, 1, 2, 4))
SINGLE = [HEADER, ["Shop", 4, 1.5, 2, 1, 9, "s"]]
DUE = 'fullCalcOnLoad="1"'  # what openpyxl and XlsxWriter write, which calculate nothing


def workbook(*sheets, hidden=(), edit=None, calculation="", **cells):
    """`cells` replace some of the last sheet's, each by its XML: its attributes, `>` and its content."""
    book = openpyxl.Workbook()
    for index, rows in enumerate(sheets):
        sheet = book.create_sheet()
        sheet.sheet_state = "hidden" if index in hidden else "visible"
        for row in rows:
            sheet.append(row)
    for place in cells:
        sheet[place] = 0
    if edit:
        edit(sheet)
    book.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(data := io.BytesIO(), "w") as target:
        for name in source.namelist():
            text = source.read(name).decode().replace(DUE, calculation)
            for place, xml in cells.items() if name.endswith(f"sheet{len(sheets) + 1}.xml") else ():
                text = re.sub(f'<c r="{place}".*?</c>', f'<c r="{place}" {xml}</c>', text)
            target.writestr(name, text)
    return data.getvalue()


@pytest.fixture
def read(saved):
    return lambda *sheets, **options: moqref.load(saved(workbook(*sheets, **options), "a.xlsx"))


def merge(*areas):
    return lambda sheet: [sheet.merge_cells(area) for area in areas]


def test_titles_and_other_sheets_are_passed_over(saved):
    content = workbook([["Read me", "=1+1"]], [["Test bed", None, "=1+1"], [], *NETWORK], edit=merge("A1:B2"))
    assert moqref.load(saved(content, "no-suffix")) == SYSTEM


@pytest.mark.parametrize(
    ("cell", "calculation"),
    [
        ("><f>1+1</f><v/>", ""),
        ("><f>1+1</f>", ""),
        ('t="str"><f>1+1</f>', ""),
        ('><f>IF(A2="","",2)</f><v/>', DUE),
        ("><f>1+1</f><v>0</v>", DUE),
        ('><f t="shared" si="0"/><v>0</v>', DUE),
    ],
)
@pytest.mark.parametrize(("place", "column"), [("D2", "lead_time"), ("G2", "policy"), ("A2", "name")])
def test_a_formula_that_was_never_calculated(cell, calculation, place, column, read):
    with pytest.raises(moqref.InputError, match=f"row 2: {column}: holds a formula that was never calculated"):
        read(SINGLE, calculation=calculation, **{place: cell})


def test_an_array_formula_fills_its_area(read):
    with pytest.raises(moqref.InputError, match="row 2: moq: holds a formula that was never calculated"):
        read([["notes", *HEADER[1:-1]], SINGLE[1]], A2='><f t="array" ref="A2:B2">X1:Y1</f><v/>')


def test_a_calculated_formula_gives_its_value(read):
    assert read(SINGLE, D2="><f>1-1</f><v>0</v>", H2="><f>1+1</f><v/>") == single(4, "1.5", 0, 1, 9, None, "s")
    for calculation in (DUE, 'calcMode="manual" calcOnSave="0"'):
        with pytest.warns(UserWarning, match="row 2: lead_time: holds a formula whose saved value may be out of date"):
            assert read(SINGLE, D2="><f>1+2</f><v>3</v>", calculation=calculation).warehouse.lead_time == 3


def test_a_formula_that_gives_empty_text_is_an_empty_cell(read):
    cells = {"A3": 't="str"><f t="array" ref="A3">X1:X2</f><v></v>', "B3": 't="str"><f>T(X1)</f><v></v>'}
    assert read(NETWORK, calculation=DUE, **cells) == SYSTEM
    with pytest.warns(UserWarning, match="row 2: lead_time: holds a formula that gives empty text"):
        assert read(SINGLE, D2=cells["B3"]).warehouse.lead_time == 0


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#DIV/0!", "#NAME?", "#SPILL!", "#¡REF!"])
def test_an_error_gets_no_default(error, read, saved):
    for rows, place in ((SINGLE, "B2"), (SINGLE, "D2"), (SINGLE, "G2"), (NETWORK, "A3"), (NETWORK, "B2")):
        with pytest.raises(moqref.InputError, match=rf"row {place[1]}: \w+: holds the error {re.escape(error)}"):
            read(rows, **{place: f't="e"><f>X1</f><v>{error}</v>'})
    with pytest.raises(moqref.InputError, match="line 2: lead_time: holds the error"):
        moqref.load(saved(f"{','.join(HEADER)}\nShop,4,1.5,{error},1,9", "a.csv"))
    with pytest.raises(moqref.InputError, match="line 2: demand_rate: holds the error"):
        moqref.load(saved(f"{','.join(HEADER)}\nShop,4,{error},1,1,{error}", "a.csv"))


def test_an_error_is_harmless_where_the_row_has_no_such_key(read):
    assert read(NETWORK, **dict.fromkeys(["C2", "F2", "B3", "G3", "H3"], 't="e"><v>#N/A</v>')) == SYSTEM


def test_a_merged_cell_holds_for_all_its_rows(read, saved):
    assert read(NETWORK, edit=merge("D3:D4", "E3:E4", "B2:B4", "G2:G4")) == SYSTEM
    tall = [row for own in NETWORK for row in (own, [])]
    assert read(tall, edit=merge(*(f"{c}{k}:{c}{k + 1}" for c in "ABCDEFG" for k in (1, 3, 5, 7)))) == SYSTEM
    rows = [["instance", *HEADER[1:]], ["a", *SINGLE[1][1:]], ["b", *SINGLE[1][1:]]]
    first, second = moqref.load_all(saved(workbook(rows, edit=merge("B2:B3", "D2:D3", "G2:G3")), "a.xlsx"))
    assert first.to_dict() == second.to_dict() == single(4, "1.5", 2, 1, 9, None, "s").to_dict()


def test_a_cell_merged_across_columns_is_refused(read):
    with pytest.raises(moqref.InputError, match="row 2: lead_time: is merged with the cell on its left"):
        read(SINGLE, edit=merge("C2:D2"))


@pytest.mark.parametrize(
    ("edit", "warning"),
    [
        (lambda sheet: setattr(sheet.row_dimensions[4], "hidden", True), "row 4 is hidden"),
        (lambda sheet: sheet.row_dimensions.group(3, 4, hidden=True), "row 3 and 1 more are hidden"),
        (lambda sheet: sheet.column_dimensions.group("G", "H", hidden=True), "the column policy is hidden"),
        (lambda sheet: setattr(sheet, "sheet_state", "veryHidden"), "on a hidden sheet"),
    ],
)
def test_what_is_hidden_counts_with_a_warning(edit, warning, read):
    with pytest.warns(UserWarning, match=warning):
        assert read(NETWORK, edit=edit) == SYSTEM


def test_a_hidden_sheet_gives_way(read):
    assert read([["policy"], ["refined"], ["s"]], NETWORK, hidden=[0]) == SYSTEM
    with pytest.warns(UserWarning, match="the hidden sheet 'Sheet1' holds a table too"):
        assert read(SINGLE, NETWORK, hidden=[0]) == SYSTEM


def test_escapes_are_decoded(read):
    text = 't="inlineStr"><is><t>{}</t></is>'.format
    found = read(NETWORK, A3=text("North_x000D_\nside_xD83D__xDE00_"), G2=text("s_x000D_"))
    assert (found.retailers[0].name, found.warehouse.policy) == ("North\r\nside😀", "s")


def padded(content):
    with zipfile.ZipFile(data := io.BytesIO(content), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(limits.INSTANCE_BYTES))
    return data.getvalue()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: workbook(NETWORK, NETWORK), "both hold a table"),
        (lambda: workbook([HEADER[:3], [None, 4, 1], *NETWORK]), "row 1: is a header, and row 3 is another"),
        (lambda: workbook([["a", "b"]]), "no header row"),
        (lambda: workbook(NETWORK)[:900], "is not a valid .xlsx workbook"),
        (lambda: padded(workbook(NETWORK)), f"unpacks to more than {limits.INSTANCE_BYTES} bytes, the limit"),
        (lambda: workbook(NETWORK, **{f"XFD{row}": "><v>1</v>" for row in range(5, 99)}), "as CSV, the limit"),
        (lambda: workbook(NETWORK, D2='><f t="array" ref="D2:Z999999">1</f>'), "as CSV, the limit"),
    ],
)
def test_bad_workbooks(make, cause, refused, saved):
    assert cause in refused("evaluate", saved(make(), "a.xlsx"))
