package wasm

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"

	"github.com/dittochain/ditto/vm/internal/wasm/diskcache"
	"github.com/dittochain/ditto/vm/internal/wasm/rewrite"
)

// A program is a rewritten module in a wazero runtime of its own. wazero never forgets the types
// that a runtime has seen, and takes one cache directory for each.
type program struct {
	runtime  wazero.Runtime
	compiled wazero.CompiledModule
	files    wazero.CompilationCache // may be nil
}

// compile tries the disk cache, then the compiler alone, then the interpreter. All give the same
// results, so neither a full disk nor a fault in the compiler stops the node.
func compile(module *rewrite.Module, interpret bool, disk *diskcache.Cache) (p *program, err error) {
	binary := module.Rewrite()
	if !interpret {
		if disk != nil && disk.Use(sha256.Sum256(binary), func(dir string) error {
			files, err := wazero.NewCompilationCacheWithDir(dir)
			if err == nil {
				p, err = newProgram(wazero.NewRuntimeConfig(), files, binary, module.Imports)
			}
			return err
		}) == nil {
			return p, nil
		}
		if p, err = newProgram(wazero.NewRuntimeConfig(), nil, binary, module.Imports); err == nil {
			return p, nil
		}
	}
	p, last := newProgram(wazero.NewRuntimeConfigInterpreter(), nil, binary, module.Imports)
	if last != nil {
		return nil, errors.Join(err, last)
	}
	return p, nil
}

func newProgram(config wazero.RuntimeConfig, files wazero.CompilationCache, binary []byte, imports []rewrite.Import) (_ *program, err error) {
	ctx := context.Background()
	config = config.WithCoreFeatures(api.CoreFeaturesV2 &^ api.CoreFeatureSIMD).WithDebugInfoEnabled(false)
	if files != nil {
		config = config.WithCompilationCache(files)
	}
	p := &program{runtime: wazero.NewRuntimeWithConfig(ctx, config), files: files}
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the compiler panicked: %v", cause)
		}
		if err != nil {
			p.close()
		}
	}()
	if err := p.link(ctx, imports); err != nil {
		return nil, err
	}
	p.compiled, err = p.runtime.CompileModule(ctx, binary)
	return p, err
}

// link gives the runtime the host functions that the module imports.
func (p *program) link(ctx context.Context, imports []rewrite.Import) error {
	wanted := map[string][]string{rewrite.HostModule: {rewrite.Refuel, rewrite.Grow}}
	for _, imported := range imports {
		wanted[imported.Module] = append(wanted[imported.Module], imported.Name)
	}
	for module, names := range wanted {
		builder := p.runtime.NewHostModuleBuilder(module)
		for _, name := range names {
			function := hostModules[module][name]
			s := rewrite.ParseSignature(function.signature)
			builder.NewFunctionBuilder().WithGoFunction(function, []byte(s.Params), []byte(s.Results)).Export(name)
		}
		if _, err := builder.Instantiate(ctx); err != nil {
			return err
		}
	}
	return nil
}

// close cannot fail, since no instance holds a file.
func (p *program) close() {
	_ = p.runtime.Close(context.Background())
	if p.files != nil {
		_ = p.files.Close(context.Background())
	}
}
