package disk

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var tableEndings = map[string]func(vfs.File) error{
	"Sync": vfs.File.Sync, "SyncData": vfs.File.SyncData, "Close": vfs.File.Close,
	"SyncTo": func(f vfs.File) error { _, err := f.SyncTo(4); return err },
}

func TestEveryEndingWritesATableOrReportsWhyNot(t *testing.T) {
	for name, end := range tableEndings {
		fs := vfs.NewCrashableMem()
		file := must(tableBuffers{fs}.Create("1.sst", ""))
		must(file.Write([]byte("data")))
		must(0, errors.Join(SyncDir(fs, ""), end(file)))
		if name == "Sync" || name == "SyncData" {
			fs = fs.CrashClone(vfs.CrashCloneCfg{})
		}
		if got := must(io.ReadAll(must(fs.Open("1.sst")))); string(got) != "data" {
			t.Errorf("%s left %q", name, got)
		}

		full := errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
			if op.Kind == errorfs.OpFileWrite {
				return syscall.ENOSPC
			}
			return nil
		}))
		file = must(tableBuffers{full}.Create("2.blob", ""))
		must(file.Write([]byte("data")))
		if err := end(file); !errors.Is(err, syscall.ENOSPC) {
			t.Errorf("%s on a full disk: %v", name, err)
		}
	}
}

func TestAScanReadsWhatTheFileHoldsInFewCalls(t *testing.T) {
	content := make([]byte, 20*readBufferBytes+123)
	must(rand.NewChaCha8([32]byte{}).Read(content))
	reads, failing := 0, false
	fs := tableBuffers{errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpFileReadAt {
			if reads++; failing {
				return syscall.EIO
			}
		}
		return nil
	}))}
	file := must(fs.Create("1.sst", ""))
	must(file.Write(bytes.Clone(content)))
	must(0, file.Close())
	file = must(fs.Open("1.sst", vfs.SequentialReadsOption))
	read := func(offset, size int) (end int) {
		end = min(offset+size, len(content))
		got := make([]byte, end-offset)
		if n, err := file.ReadAt(got, int64(offset)); err == nil && (n != len(got) || !bytes.Equal(got, content[offset:end])) {
			t.Fatalf("%d bytes at %d differ", size, offset)
		} else if err != nil && (!failing || !errors.Is(err, syscall.EIO)) {
			t.Fatal(err)
		}
		return end
	}

	for offset := 0; offset < len(content); {
		offset = read(offset, 4000)
	}
	if reads > 22 {
		t.Errorf("a scan took %d reads", reads)
	}
	if _, err := file.ReadAt(make([]byte, 1), int64(len(content))); !errors.Is(err, io.EOF) {
		t.Errorf("past the end: %v", err)
	}
	random, offset := rand.New(rand.NewPCG(1, 1)), 0
	for range 5000 {
		if failing = random.IntN(10) == 0; random.IntN(4) == 0 || offset == len(content) {
			offset = random.IntN(len(content))
		}
		offset = read(offset, 1+random.IntN(1<<random.IntN(18)))
	}
}
