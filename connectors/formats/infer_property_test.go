package formats

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/joistflow/joist/connectors/formats/internal/inputfs"
)

// dialect is a random way to write groups.
type dialect struct {
	*rand.Rand
	names []string
}

func pick[T any](d dialect, choices ...T) T { return choices[d.IntN(len(choices))] }

func newDialect(seed uint64) dialect {
	d := dialect{Rand: rand.New(rand.NewPCG(seed, 15))}
	firsts, lasts := strings.Fields("Mo Per Uma Ida Zoë Raj Eli"), strings.Fields("Kay Lund Das Ortiz Abe Weiß")
	name := pick(d,
		func(i int) string { return fmt.Sprint(100 + 7*i) },
		func(i int) string { return strings.ToLower(firsts[i%7] + lasts[i%6]) },
		func(i int) string { return strings.ToLower(firsts[i%7] + " " + lasts[i%6]) },
		func(i int) string { return firsts[i%7] + " " + lasts[i%6] },
		func(i int) string { return lasts[i%6] + ", " + firsts[i%7] },
		func(i int) string { return fmt.Sprintf("%s%d@example.org", strings.ToLower(lasts[i%5]), i) },
	)
	for i := range 6 + d.IntN(30) {
		d.names = append(d.names, name(i))
	}
	return d
}

func (d dialect) groups() [][]string {
	groups := make([][]string, 8+d.IntN(40))
	for i := range groups {
		for _, j := range d.Perm(len(d.names))[:1+d.IntN(5)] {
			groups[i] = append(groups[i], d.names[j])
		}
	}
	return groups
}

// mark returns a separator that no name holds.
func (d dialect) mark(marks ...string) string {
	return pick(d, those(marks, func(mark string) bool { return !strings.Contains(d.names[0], mark[:1]) || len(mark) > 2 })...)
}

// lister returns a way to write a group as one text.
func (d dialect) lister() func([]string) string {
	wrap := func(before, each, between, after string) func([]string) string {
		return func(group []string) string {
			items := make([]string, len(group))
			for i, name := range group {
				items[i] = strings.ReplaceAll(each, "%", name)
			}
			return before + strings.Join(items, between) + after
		}
	}
	plain := wrap("", "%", d.mark(",", ", ", ";", "; ", "|", " ", " | ", "::", " / ", "；", "、"), "")
	listers := []func([]string) string{plain, plain, plain, plain,
		wrap("[", "'%'", ", ", "]"), wrap("[", "'%'", " ", "]"), wrap("frozenset({", "'%'", ", ", "})"), wrap("c(", `"%"`, ", ", ")")}
	if strings.Contains(d.names[0], "@") {
		listers = append(listers, wrap("", `"Kay, Mo" <%>`, ", ", ""), wrap("", "Mo Kay <%>", "; ", ""))
	}
	return pick(d, listers...)
}

// write returns a file's name and content.
func (d dialect) write(groups [][]string) (name, content string) {
	var rows [][]string
	switch shape := d.IntN(4); shape {
	case 0:
		list := d.lister()
		for _, group := range groups {
			content += list(group) + "\n"
		}
		if !strings.Contains(content, "<") {
			return "input.txt", content
		}
		fallthrough
	case 1:
		list := d.lister()
		rows = append(rows, []string{pick(d, "id", "Post ID", "title"), pick(d, "members", "Participants", "Author Names", "tags"), "Some Note"})
		for i, group := range groups {
			rows = append(rows, []string{fmt.Sprint(i), list(group), pick(d, "", "the group's members, in order; by time")})
		}
	case 2:
		rows = append(rows, []string{pick(d, "order", "Order ID", "Invoice No"), pick(d, "item", "Product Name")})
		for i, group := range groups {
			for _, member := range group {
				rows = append(rows, []string{fmt.Sprint(i), member})
			}
		}
	default:
		marks := pick(d, [2]string{"0", "1"}, [2]string{"False", "True"}, [2]string{"", "x"})
		rows = append(rows, append([]string{"basket"}, d.names...))
		for i, group := range groups {
			row := []string{fmt.Sprint(i)}
			for _, name := range d.names {
				row = append(row, marks[count(group, func(member string) bool { return member == name })])
			}
			rows = append(rows, row)
		}
	}
	var table strings.Builder
	writer := csv.NewWriter(&table)
	writer.Comma, writer.UseCRLF = pick(d, ',', '\t', ';', '|'), pick(d, true, false)
	_ = writer.WriteAll(rows) // to memory
	return pick(d, "input.csv", "input.tsv", "input.txt"), table.String()
}

func TestRandomDialectsAreReadOrDoubted(t *testing.T) {
	files := 500
	if os.Getenv("JOIST_LONG") != "" {
		files = 20_000
	}
	doubted := 0
	for seed := range uint64(files) {
		d := newDialect(seed)
		groups := d.groups()
		name, content := d.write(groups)
		var want []string
		for _, group := range groups {
			want = append(want, strings.Join(slices.Sorted(slices.Values(group)), "|"))
		}
		source := &Source{files: inputfs.NewPipe(func() (io.Reader, error) { return bytes.NewReader([]byte(content)), nil }), path: name}
		arrival, err := source.Poll(t.Context(), Request{})
		if err == nil && slices.Equal(membersOf(t, arrival.Batch), want) {
			continue
		}
		doubted++
		said := fmt.Sprint(err, arrival.Notices)
		if !strings.Contains(said, "(--") {
			t.Errorf("seed %d: %s was misread, and no message names an option: %s\n%v\n%.300s", seed, name, said, arrival.Readings, content)
		}
	}
	if doubted > files/50 {
		t.Errorf("%d of %d files need an option", doubted, files)
	}
}

// fuzzList checks that a splitter of cells gives only names that are trimmed and not empty.
func fuzzList(f *testing.F, split func(text []byte) [][]byte, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		input := bytes.TrimSpace([]byte(text))
		before := string(input)
		for _, name := range split(input) {
			if len(name) == 0 || name[0] == ' ' {
				t.Fatalf("%q gave the name %q", text, name)
			}
		}
		if string(input) != before {
			t.Fatalf("%q was changed to %q", before, input)
		}
	})
}

func FuzzAddresses(f *testing.F) {
	fuzzList(f, func(text []byte) [][]byte { return splitAddresses(nil, text) }, `"Kay, Mo" <k@x.org>, l@x.org (Per)`, "Kay, Mo <k@x.org>; Desk;\n a:;")
}

func FuzzAuthors(f *testing.F) {
	fuzzList(f, func(text []byte) [][]byte { return splitAuthors(nil, text) }, "Kay, M. J., Jr., & Lund, P.", "Mo Kay; Per Lund and Uma Das et al.")
}

func FuzzPrintedList(f *testing.F) {
	fuzzList(f, func(text []byte) [][]byte {
		names, _ := splitPrinted(nil, text, false) // the names before an error count too
		return names
	}, "array([np.str_('a'), u'b'], dtype=object)", `c("a", NA, 1L)`, `[{'id': 1, 'name': "a"}, {}]`, "[1. 2. ... 9.]")
}
