package cluster

import (
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"reflect"
	"runtime/debug"
	"slices"
	"strings"
)

// identity is what must be the same in a coordinator and its workers.
type identity struct {
	Version string
	Stages  map[string]string // fingerprints by id
}

func identify(stages []Stage) identity {
	id := identity{Version: buildVersion(), Stages: map[string]string{}}
	for _, stage := range stages {
		id.Stages[stage.ID] = stage.Fingerprint
	}
	return id
}

// buildVersion is the program's version, and Joist's if the program is another.
func buildVersion() string {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return "unknown"
	}
	version := info.Main.Version
	for _, module := range info.Deps {
		if strings.HasPrefix(reflect.TypeFor[identity]().PkgPath(), module.Path+"/") {
			version += " with Joist " + module.Version
		}
	}
	if version == "" || strings.Contains(version, "(devel)") || strings.Contains(version, "+dirty") {
		version = strings.TrimSpace(version + " build " + programChecksum())
	}
	return version
}

// programChecksum tells apart builds whose version does not say what source they are of.
func programChecksum() string {
	path, _ := os.Executable()
	program, err := os.Open(path)
	if err != nil {
		return "unknown"
	}
	defer program.Close()
	sum := crc32.NewIEEE()
	if _, err := io.Copy(sum, program); err != nil {
		return "unknown"
	}
	return fmt.Sprintf("%08x", sum.Sum32())
}

// refusal says why a worker does not fit a coordinator with these stages, or is empty.
func (id identity) refusal(stages []Stage, worker identity) string {
	const remedy = "give both the same pipeline file and environment, or give each pipeline its own name"
	if worker.Version != id.Version {
		return fmt.Sprintf("the worker is version %s and the coordinator %s; run one version everywhere", worker.Version, id.Version)
	}
	if at := slices.IndexFunc(stages, func(stage Stage) bool { return worker.Stages[stage.ID] != stage.Fingerprint }); at >= 0 {
		return fmt.Sprintf("stage %s differs between the worker and the coordinator; %s", stages[at].ID, remedy)
	}
	if len(worker.Stages) != len(id.Stages) {
		return "the worker has stages that the coordinator lacks; " + remedy
	}
	return ""
}
