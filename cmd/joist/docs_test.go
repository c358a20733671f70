package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages"
)

func readRepository(t *testing.T, pattern string) map[string]string {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(repositoryRoot(t), pattern))
	if len(paths) == 0 {
		t.Fatalf("no file matches %s", pattern)
	}
	files := map[string]string{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		files[path] = string(text)
	}
	return files
}

func manual(t *testing.T) map[string]string {
	t.Helper()
	pages := readRepository(t, "docs/*.md")
	for path, text := range readRepository(t, "README.md") {
		pages[path] = text
	}
	return pages
}

func fencedBlocks(page, language string) (blocks []string) {
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(page, -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

func TestGeneratedFilesAreCurrent(t *testing.T) {
	for name, format := range map[string]string{"docs/stages.md": "markdown", "deploy/joist.schema.json": "jsonschema"} {
		for _, text := range readRepository(t, name) {
			if text != joist(t, "", "stages", "--format", format) {
				t.Errorf(`%s is out of date; run "make docs"`, name)
			}
		}
	}
}

func TestPipelinesInTheManualAreValid(t *testing.T) {
	dir := t.TempDir()
	for path, page := range manual(t) {
		for _, block := range fencedBlocks(page, "yaml") {
			for _, variable := range regexp.MustCompile(`\$\{(\w+)\}`).FindAllStringSubmatch(block, -1) {
				t.Setenv(variable[1], "value")
			}
			writeFile(t, dir, "block.yaml", block)
			config, err := pipeline.Load(filepath.Join(dir, "block.yaml"))
			if err == nil {
				config.Dir = filepath.Join(repositoryRoot(t), "deploy", "pipelines")
				_, err = pipeline.New(config, stages.All())
			}
			if err != nil {
				t.Errorf("%s: %v\n%s", path, err, block)
			}
		}
	}
}

func TestCommandsInTheManualExist(t *testing.T) {
	pages := manual(t)
	for _, cmd := range newRoot().Commands() {
		if cmd.Example == "" {
			t.Errorf("joist %s has no example", cmd.Name())
		}
		pages["the help of "+cmd.Name()] = cmd.Example
	}
	for where, page := range pages {
		for _, line := range regexp.MustCompile(`(?m)^ *(?:\$ )?joist ([a-z]+)([^#|>\n]*)`).FindAllStringSubmatch(page, -1) {
			cmd, _, err := newRoot().Find([]string{line[1]})
			for _, flag := range regexp.MustCompile(` --([a-z-]+)`).FindAllStringSubmatch(line[2], -1) {
				if err == nil && flag[1] != "help" && cmd.Flag(flag[1]) == nil {
					t.Errorf("%s: %s: there is no flag --%s", where, line[0], flag[1])
				}
			}
			if err != nil && line[1] != "completion" {
				t.Errorf("%s: %s: %v", where, line[0], err)
			}
		}
	}
}

func TestLinksInTheManualLeadSomewhere(t *testing.T) {
	pages := manual(t)
	for path, page := range pages {
		for _, link := range regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`).FindAllStringSubmatch(page, -1) {
			target := filepath.Join(filepath.Dir(path), cmp.Or(link[1], filepath.Base(path)))
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", path, err)
			} else if link[2] != "" && !slices.Contains(anchors(pages[target]), link[2]) {
				t.Errorf("%s: %s has no heading #%s", path, target, link[2])
			}
		}
	}
}

// anchors returns the names by which links reach a page's headings.
func anchors(page string) (names []string) {
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(page, -1) {
		words := regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(heading[1]), "")
		names = append(names, strings.ReplaceAll(words, " ", "-"))
	}
	return names
}

func TestExamplePipelinesRun(t *testing.T) {
	t.Parallel()
	for path := range readRepository(t, "deploy/pipelines/*.yaml") {
		if shown := joist(t, t.TempDir(), "run", path, "--output", "lake", "--show"); !regexp.MustCompile(`\([1-9][\d,]* rows?\)`).MatchString(shown) {
			t.Errorf("%s gave no rows:\n%s", path, shown)
		}
	}
}

func TestReadmeShowsWhatItsCommandPrints(t *testing.T) {
	root := repositoryRoot(t)
	readme := readRepository(t, "README.md")[filepath.Join(root, "README.md")]
	command := regexp.MustCompile(`go run ./cmd/joist ([^#\n]*)`).FindStringSubmatch(readme)
	shown := joist(t, root, append(strings.Fields(command[1]), "--output", t.TempDir())...)
	if want := fencedBlocks(readme, "text")[0]; !strings.Contains(shown, want) {
		t.Fatalf("it prints\n%s\nand the README shows\n%s", shown, want)
	}
}

func TestExplainPageShowsWhatItsCommandsPrint(t *testing.T) {
	root := repositoryRoot(t)
	page := manual(t)[filepath.Join(root, "docs", "explain.md")]
	commands, outputs := fencedBlocks(page, "sh"), fencedBlocks(page, "text")
	if len(commands) == 0 || len(commands) != len(outputs) {
		t.Fatalf("the page has %d commands and %d outputs", len(commands), len(outputs))
	}
	for i, command := range commands {
		if shown := joist(t, root, strings.Fields(command)[1:]...); shown != "\n"+outputs[i] {
			t.Errorf("%sprints%s\nand the page shows\n%s", command, shown, outputs[i])
		}
	}
}

func TestEditorSchemaAgreesWithValidation(t *testing.T) {
	schema, err := jsonschema.NewCompiler().Compile(filepath.Join(repositoryRoot(t), "deploy", "joist.schema.json"))
	if err != nil {
		t.Fatal(err)
	}
	check := func(text string) error {
		asJSON, err := yaml.YAMLToJSON([]byte(text))
		var document any
		if err := errors.Join(err, json.Unmarshal(asJSON, &document)); err != nil {
			t.Fatal(err)
		}
		return schema.Validate(document)
	}
	for path, text := range readRepository(t, "deploy/pipelines/*.yaml") {
		if err := check(text); err != nil {
			t.Errorf("%s: %v", path, err)
		}
	}
	for _, fault := range []string{"type: suport", "type: support, maxsize: 3", "type: support, max_size: 1", "type: peel, keep: some", "type: peel, save: maybe"} {
		if check("version: 1\nstages: [{id: a, from: b, "+fault+"}]") == nil {
			t.Errorf("the schema accepts %s", fault)
		}
	}
}

func TestGoInTheManualIsTheTestedExample(t *testing.T) {
	flatten := func(code string) string { return strings.Join(strings.Fields(code), " ") }
	var example string
	for _, pattern := range []string{"*/example_test.go", "cmd/joist/subscriber_test.go"} {
		for _, text := range readRepository(t, pattern) {
			example += text
		}
	}
	for path, page := range manual(t) {
		for _, block := range fencedBlocks(page, "go") {
			if !strings.Contains(flatten(example), flatten(block)) {
				t.Errorf("%s has code that the example lacks:\n%s", path, block)
			}
		}
	}
}
