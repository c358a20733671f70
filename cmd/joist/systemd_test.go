package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// From systemd 257, DynamicUser puts /tmp and /var/tmp in memory unless PrivateTmp is set.
func TestSystemdUnitSpillsToDisk(t *testing.T) {
	unit, err := os.ReadFile(filepath.Join(repositoryRoot(t), "deploy", "systemd", "joist-worker@.service"))
	if err != nil {
		t.Fatal(err)
	}
	for _, setting := range []string{"Environment=TMPDIR=/var/tmp", "PrivateTmp=yes"} {
		if !slices.Contains(strings.Fields(string(unit)), setting) {
			t.Errorf("the unit lacks %s", setting)
		}
	}
}

// The CronJob forbids a second run, so one that hangs would block all later ones.
func TestCronJobHasADeadline(t *testing.T) {
	job, err := os.ReadFile(filepath.Join(repositoryRoot(t), "deploy", "kubernetes", "coordinator.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(string(job), "\n      activeDeadlineSeconds: ") {
		t.Error("the job has no activeDeadlineSeconds")
	}
}
