package wasm

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dittochain/ditto/vm/internal/wasm/rewrite"
)

// MaxCodeBytes is the size of the largest contract, uncompressed.
const MaxCodeBytes = rewrite.MaxCodeBytes

const (
	versionPrefix    = "interface_version_"
	versionMarker    = versionPrefix + "8"
	capabilityPrefix = "requires_"
	allocateExport   = "allocate"
	initializeExport = "_initialize"
)

// entryPoints lists the signatures that each entry point may have.
var entryPoints = map[string][]string{
	"instantiate": {"iii:i"},
	"execute":     {"iii:i"},
	"query":       {"ii:i"},
	"migrate":     {"ii:i", "iii:i"},
	"reply":       {"ii:i"},
	"sudo":        {"ii:i"},
}

// supportExports lists the signatures of the other exports that the ABI knows.
var supportExports = map[string][]string{allocateExport: {"i:i"}, "deallocate": {"i:"}, initializeExport: {":"}}

// Inspect says whether code is a contract that the engine can run. Its verdict and its
// error's text depend on the code alone.
func Inspect(code []byte) (Info, error) {
	_, info, err := inspect(code)
	return info, err
}

func inspect(code []byte) (*rewrite.Module, Info, error) {
	module, err := rewrite.Parse(code)
	if err != nil {
		return nil, Info{}, err
	}
	if !module.HasMemory {
		return nil, Info{}, errors.New("a contract must have a memory")
	}
	info, err := describeExports(module)
	if err == nil {
		err = checkImports(module.Imports)
	}
	if err == nil {
		info.MigrateVersion, err = migrateVersion(module.MigrateVersion)
	}
	if err != nil {
		return nil, Info{}, err
	}
	info.CompileGas = compileGas(len(code), module.Effort())
	info.Cost = loadCost(len(code), module, uint64(module.Pages), 0)
	if info.Initializes = len(initializers(module)) > 0; info.Initializes {
		info.CompileGas += gasInitialize
	}
	return module, info, nil
}

func exported(module *rewrite.Module, name string) *rewrite.Signature {
	for _, export := range module.Exports {
		if export.Name == name {
			return export.Signature
		}
	}
	return nil
}

// initializers names the functions that run once, in this order, before the image is taken.
func initializers(module *rewrite.Module) (names []string) {
	if module.HasStart {
		names = append(names, rewrite.StartFunction)
	}
	if exported(module, initializeExport) != nil {
		names = append(names, initializeExport)
	}
	return names
}

func describeExports(module *rewrite.Module) (info Info, err error) {
	for _, name := range []string{versionMarker, allocateExport, "deallocate"} {
		if exported(module, name) == nil {
			return Info{}, fmt.Errorf("not a CosmWasm contract of version 1.0 or later: it lacks the export %s", name)
		}
	}
	for _, export := range module.Exports {
		if export.Signature == nil {
			continue
		}
		name := export.Name
		allowed, isEntry := entryPoints[name]
		if isEntry {
			info.EntryPoints = append(info.EntryPoints, name)
		} else {
			allowed = supportExports[name]
		}
		if allowed != nil && !slices.ContainsFunc(allowed, func(s string) bool { return rewrite.ParseSignature(s) == *export.Signature }) {
			return Info{}, fmt.Errorf("the export %s has the wrong signature", name)
		}
		if strings.HasPrefix(name, versionPrefix) && name != versionMarker {
			return Info{}, fmt.Errorf("the contract declares a second interface version, %+q", name)
		}
		if capability, ok := strings.CutPrefix(name, capabilityPrefix); ok && capability != "" {
			info.Capabilities = append(info.Capabilities, capability)
		}
	}
	slices.Sort(info.EntryPoints)
	slices.Sort(info.Capabilities)
	return info, nil
}

func checkImports(imports []rewrite.Import) error {
	for _, imported := range imports {
		name := imported.Module + "." + imported.Name
		function, known := hostModules[imported.Module][imported.Name]
		if !known {
			return fmt.Errorf("unsupported import %+q", name)
		}
		if rewrite.ParseSignature(function.signature) != imported.Signature {
			return fmt.Errorf("the import %s has the wrong signature", name)
		}
	}
	return nil
}

func migrateVersion(section []byte) (*uint64, error) {
	if section == nil {
		return nil, nil
	}
	version, err := strconv.ParseUint(strings.TrimPrefix(string(section), "+"), 10, 64)
	if err != nil {
		return nil, errors.New("the section cw_migrate_version must hold a decimal number of at most 64 bits")
	}
	return &version, nil
}
