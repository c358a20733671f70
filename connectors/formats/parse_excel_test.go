package formats

import (
	"archive/zip"
	"bytes"
	"fmt"
	"html"
	"strings"
	"testing"
)

// rawWorkbook returns a workbook of one sheet. Style i+1 has formats[i]. A cell of a row is text, a
// number, nothing, or the XML of a cell.
func rawWorkbook(t testing.TB, settings string, formats []string, merged string, rows ...[]any) string {
	t.Helper()
	var codes, styles, cells strings.Builder
	for i, format := range formats {
		fmt.Fprintf(&codes, `<numFmt numFmtId="%d" formatCode="%s"/>`, 164+i, html.EscapeString(format))
		fmt.Fprintf(&styles, `<xf numFmtId="%d"/>`, 164+i)
	}
	for _, row := range rows {
		cells.WriteString("<row>")
		for _, value := range row {
			switch text, isText := value.(string); {
			case value == nil:
				cells.WriteString("<c/>")
			case !isText:
				fmt.Fprintf(&cells, "<c><v>%v</v></c>", value)
			case strings.HasPrefix(text, "<c"):
				cells.WriteString(text)
			default:
				fmt.Fprintf(&cells, `<c t="inlineStr"><is><t>%s</t></is></c>`, text)
			}
		}
		cells.WriteString("</row>")
	}
	var merges string
	for ref := range strings.FieldsSeq(merged) {
		merges += `<mergeCell ref="` + ref + `"/>`
	}
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for _, part := range [][2]string{
		{"xl/workbook.xml", `<workbook>` + settings + `<sheets><sheet name="S" id="1"/></sheets></workbook>`},
		{"xl/_rels/workbook.xml.rels", `<Relationships><Relationship Id="1" Type="x/worksheet" Target="/xl/s.xml"/></Relationships>`},
		{"xl/styles.xml", `<styleSheet><numFmts>` + codes.String() + `</numFmts><cellXfs><xf numFmtId="0"/>` + styles.String() + `</cellXfs></styleSheet>`},
		{"xl/s.xml", `<worksheet><sheetData>` + cells.String() + `</sheetData><mergeCells>` + merges + `</mergeCells></worksheet>`},
	} {
		to, err := archive.Create(part[0])
		if err == nil {
			_, err = to.Write([]byte(part[1]))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func styled(number float64) string { return fmt.Sprintf(`<c s="1"><v>%v</v></c>`, number) }

func TestNumberFormats(t *testing.T) {
	examples := map[string]example{}
	for format, want := range map[string]string{
		"00000": "02134", `"SKU-"000000`: "SKU-002134", `\P0`: "P2134", "000-00-00": "000-21-34", `"#"#`: "#2134",
		"General": "2134", "0.00": "2134", "#,##0": "2134", `0" days"`: "2134", `"$"0`: "2134", "[Red]0": "2134", "0%": "2134", "[h]:mm": "2134", "@": "2134",
	} {
		examples[format] = example{content: rawWorkbook(t, "", []string{format}, "", []any{"from", "to"}, []any{"x", styled(2134)}), rows: want + "|x"}
	}
	for _, format := range []string{"yyyymmdd", "yyyy-mm", "m/d", "mmmm", "DD.MM.YY", `[$-409]d\-mmm;@`, `yyyy"年"`, "h:mm AM/PM"} {
		examples[format] = example{content: rawWorkbook(t, "", []string{format}, "", []any{"members", "date"}, []any{"x", styled(25570.5)}), rows: "x @129600"}
	}
	examples["from 1904"] = example{content: rawWorkbook(t, `<workbookPr date1904="1"/>`, []string{"m/d"}, "", []any{"members", "date"}, []any{"x", styled(24108)}), rows: "x @86400"}
	examples["a weight"] = example{content: rawWorkbook(t, "", []string{`"EUR "00`}, "", []any{"members", "weight"}, []any{"x", styled(3)}), rows: "x *3"}
	examples["each cell's own"] = example{content: rawWorkbook(t, "", []string{"m/d"}, "", []any{"Printed", styled(45000)}, nil, []any{"order", "item"}, []any{1, 1001}, []any{1, 1002}), rows: "1001|1002 =1"}
	checkExamples(t, examples)
}

func TestKindsOfCell(t *testing.T) {
	sheet := func(merged string, rows ...[]any) string {
		return rawWorkbook(t, "", nil, merged, append([][]any{{"from", "to", "note"}}, rows...)...)
	}
	const noValue, zero = "<c><f>A1</f><v/></c>", "<c><f>A1</f><v>0</v></c>"
	checkExamples(t, map[string]example{
		"merged":             {content: sheet("A2:A3", []any{"p", "q"}, []any{nil, "r"}, []any{nil, "s"}), rows: "p|q; p|r; s"},
		"a tall row":         {content: sheet("A2:A3 B2:B3", []any{"p", "q", "one"}, []any{nil, nil, "two"}), rows: "p|q"},
		"an error":           {content: sheet("", []any{"p", `<c t="e"><f>1/0</f><v>#DIV/0!</v></c>`}, []any{"q", "#REF!"}), rows: "p; q", notice: `input.txt:2: a cell that holds the error "#DIV/0!"`},
		"formulas":           {content: sheet("", []any{`<c t="str"><f>A1</f><v>p</v></c>`, zero}, []any{"q", `<c t="str"><f>""</f><v></v></c>`}), rows: "0|p; q"},
		"no value":           {content: sheet("", []any{"p", noValue}), fails: "input.txt:2: the cell B2 is a formula"},
		"no value, unused":   {content: sheet("", []any{"p", "q", noValue}), rows: "p|q"},
		"zeros for no value": {content: rawWorkbook(t, `<calcPr fullCalcOnLoad="1"/>`, nil, "", []any{"from", "to"}, []any{"p", zero}), fails: "the cell B2 is a formula"},
		"runs and escapes":   {content: sheet("", []any{`<c t="inlineStr"><is><r><t>p</t></r><r><t>q</t></r><rPh><t>no</t></rPh></is></c>`, "a_x005F_x0041_"}), rows: "a_x0041_|pq"},
		"out of order":       {content: sheet("", []any{`<c r="B2"><v>1</v></c><c r="A2"><v>2</v></c>`}), fails: "the cell A2 is out of order"},
		"bad XML":            {content: sheet("", []any{"p", "q"}, []any{"r", "<c><v"}), fails: "damaged"},
	})
}
