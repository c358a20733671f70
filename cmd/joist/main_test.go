package main

import (
	"errors"
	"log"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/rogpeppe/go-internal/testscript"
)

// TestMain puts this binary on the PATH as joist, for scripts and for tests that start the real process.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"joist": main, "test-nats-server": serveNATS, "test-peak": reportPeak})
}

// serveNATS is a server that a test can kill. Its arguments are an address and a folder.
func serveNATS() {
	address := netip.MustParseAddrPort(os.Args[1])
	s, err := server.NewServer(&server.Options{Host: address.Addr().String(), Port: int(address.Port()), JetStream: true, StoreDir: os.Args[2]})
	if err != nil {
		log.Fatal(err)
	}
	s.ConfigureLogger()
	s.Start()
	s.WaitForShutdown()
}

func TestScripts(t *testing.T) {
	root := repositoryRoot(t)
	testscript.Run(t, testscript.Params{
		Dir:                 filepath.Join("testdata", "script"),
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("REPO", root)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits},
	})
}

// exits runs a program and checks its exit code: exits 2 joist run missing.yaml
func exits(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) < 2 {
		ts.Fatalf("usage: exits CODE PROGRAM [ARGUMENT...]")
	}
	code := 0
	if err := ts.Exec(args[1], args[2:]...); err != nil {
		exit, ok := errors.AsType[*exec.ExitError](err)
		if !ok {
			ts.Fatalf("%v", err)
		}
		code = exit.ExitCode()
	}
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
}

func repositoryRoot(t testing.TB) string {
	t.Helper()
	root, err := filepath.Abs(filepath.Join("..", ".."))
	if err != nil {
		t.Fatal(err)
	}
	return root
}

// joist runs the real process in dir, and returns its standard output.
func joist(t testing.TB, dir string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "joist", args...)
	var stderr strings.Builder
	cmd.Dir, cmd.Stderr = dir, &stderr
	stdout, err := cmd.Output()
	if err != nil {
		t.Fatalf("joist %q: %v\n%s", args, err, stderr.String())
	}
	return string(stdout)
}

func writeFile(t testing.TB, dir, name, text string) {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(text), 0o666)); err != nil {
		t.Fatal(err)
	}
}

func appendFile(t testing.TB, dir, name, text string) {
	t.Helper()
	file, err := os.OpenFile(filepath.Join(dir, name), os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		t.Fatal(err)
	}
	_, err = file.WriteString(text)
	if err := errors.Join(err, file.Close()); err != nil {
		t.Fatal(err)
	}
}

// copyTestdata returns a copy of a folder, which the test may change.
func copyTestdata(t testing.TB, folder string) (dir string) {
	t.Helper()
	dir = t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(folder)); err != nil {
		t.Fatal(err)
	}
	return dir
}

// dataset returns the path of a public data set, given without its extension, or skips the test.
func dataset(t testing.TB, name string) string {
	t.Helper()
	folder := os.Getenv("JOIST_DATASETS")
	if folder == "" {
		t.Skip("JOIST_DATASETS is not set")
	}
	matches, _ := filepath.Glob(filepath.Join(folder, name+"*"))
	if len(matches) != 1 {
		t.Fatalf("%s has %d data sets named %s", folder, len(matches), name)
	}
	return matches[0]
}
