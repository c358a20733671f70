package pipeline

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
)

func TestFaultsAreNamedByLine(t *testing.T) {
	for text, want := range map[string]string{
		"":                                                       `p.yaml: a pipeline file needs the keys`,
		"stages: []":                                             `:1: the key "version" is missing`,
		"version: 3":                                             `:1: version "3" is unknown`,
		"version: 1\nstages: []":                                 `:2: the pipeline has no stages`,
		"version: 1\nouput: x":                                   `:2: unknown key "ouput"; did you mean "output"?`,
		"version: 1\nnats:\n  ulr: x":                            `:3: unknown key "nats.ulr"`,
		"version: 1\nnats: nats://x":                             `:2: nats holds keys of its own`,
		"version: 1\nfollow: {every: 5}":                         `:2: follow.every must be a duration`,
		"version: 1\nname: a\nname: b":                           `:3: not valid YAML`,
		"version: 1\nstages: {id: a}":                            `:2: stages is a list`,
		"version: 1\nname: ${JOIST_UNSET}":                       `:2: the environment variable JOIST_UNSET is not set`,
		"version: 1\n---\nversion: 1":                            `:3: a file holds one pipeline`,
		"a: " + strings.Repeat("[", 100_000):                     `:1: the YAML is nested more than 32 deep`,
		header + "- {id: a, type: larg}":                         `:5: stage a: there is no stage type "larg"; did you mean "large"?`,
		header + "- {type: large}":                               `:5: a stage needs an id`,
		header + "- {id: ../a, type: large}":                     `:5: a stage needs an id`,
		header + "- {id: IN, type: feed}":                        `:5: stage IN: an earlier stage has this id`,
		header + "- {id: a, type: large}":                        `:5: stage a: large reads one stage of type feed, large or by_size, and "from" lists 0`,
		header + "- {id: a, type: feed, from: in}":               `:5: stage a: feed reads no other stage`,
		header + "- {id: a, type: large, from: inn}":             `:5: stage a: there is no stage with the id "inn"; did you mean "in"?`,
		header + "- {id: a, type: large, from: in, save: maybe}": `:5: save cannot be "maybe"; choose from true, false, changes`,
		header + "- id: a\n  type: large\n  minsize: 3":          `:7: stage a: large has no option "minsize"; did you mean "min_size"?`,
		header + "- id: a\n  type: large\n  min_size: 2.5":       `:7: stage a: min_size must be a whole number, not "2.5"`,
		header + "- id: a\n  type: large\n  min_size: 0":         `:7: stage a: min_size must be at least 1`,
		header + "- id: a\n  type: large\n  min_size: [1]":       `:7: stage a: min_size takes one value`,
		header + "- {id: a, type: large, from: b}\n- {id: b, type: large, from: a}":      `:5: stage a: it depends on itself (a reads b reads a)`,
		header + "- {id: a, type: tally, from: in}\n- {id: b, type: large, from: a}":     `:6: stage b: large cannot read a, which is of type tally`,
		header + "- {id: a, type: by_size, from: in}\n- {id: b, type: by_size, from: a}": `:6: stage b: its table would have two columns named arity`,
	} {
		_, err := newHarness(t).build(text, nil)
		if _, typed := errors.AsType[*ConfigError](err); !typed || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %q", text, err, want)
		}
	}
}

func TestValuesStayText(t *testing.T) {
	t.Setenv("JOIST_TRICKY", "a, type: b}\n#")
	for written, want := range map[string]string{
		"007":                      "007",
		"1.10":                     "1.10",
		"${JOIST_TRICKY}/x":        "a, type: b}\n#/x",
		"${JOIST_UNSET:-fall, b}":  "fall, b",
		"'$${JOIST_UNSET} for $5'": "${JOIST_UNSET} for $5",
	} {
		p, err := newHarness(t).build("\uFEFF"+header+"- {id: a, type: tally, from: in, note: "+written+"} # ${JOIST_UNSET}\r\n", nil)
		must(t, err)
		if got := p.nodes[1].Text("note"); got != want {
			t.Errorf("%s: got %q, want %q", written, got, want)
		}
	}
}

func TestConfigSurvivesYAML(t *testing.T) {
	want := Config{
		Version: 2, Name: "a: b", Output: "${HOME}/null", Follow: FollowConfig{Every: time.Minute, Rows: 5},
		Stages: []StageConfig{{ID: "a", Type: "tally", From: []string{"b", "c"}, Save: SaveChanges,
			Options: map[string]any{"note": "-\t\"é\"", "over": []string{"null", "x,y"}}}},
	}
	path := filepath.Join(t.TempDir(), "p.yaml")
	must(t, os.WriteFile(path, []byte(want.YAML()), 0o666))
	got, err := Load(path)
	must(t, err)
	got.Dir, got.file, got.lines, got.Stages[0].lines, got.Stages[0].templates = "", "", nil, nil, nil
	if !reflect.DeepEqual(*got, want) {
		t.Fatalf("got %+v from\n%s", *got, want.YAML())
	}
}

func TestSecretsStayOutOfCommits(t *testing.T) {
	t.Setenv("JOIST_SECRET", "hunter2")
	b := newHarness(t)
	b.run(header + "- {id: a, type: tally, from: in, note: 'key ${JOIST_SECRET}'}\n- {id: b, type: tally, from: in, note: 'https://me:hunter2@host/x?key=hunter2'}")
	if a, b := b.latest().Stages[1].Options["note"], b.latest().Stages[2].Options["note"]; a != "key ${JOIST_SECRET}" || b != "https://host/x" {
		t.Fatalf("the commit records %q and %q", a, b)
	}
}

func FuzzPipelineFile(f *testing.F) {
	f.Add(header + "- &a {id: a, type: tally, from: [in], note: !!str '${X:-1}'}\n- <<: *a\n  id: b\n  note: |\n    x\n")
	f.Add("? [a]\n: {b: *c, ? d}\n--- \n%TAG")
	f.Fuzz(func(t *testing.T, text string) {
		config := &Config{lines: map[string]int{}}
		root, err := config.parseYAML([]byte(text))
		if err == nil {
			err = config.read(root)
		}
		if err == nil {
			_, err = New(config, new(harness).specs(nil))
		}
		if _, typed := errors.AsType[*ConfigError](err); err != nil && !typed {
			t.Fatalf("got %v", err)
		}
	})
}
