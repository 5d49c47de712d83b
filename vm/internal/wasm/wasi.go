package wasm

import (
	"encoding/binary"
	"fmt"
	"math"
	"strings"
)

// world is what a contract sees through WASI: no arguments, variables or files, a clock that moves
// only while it sleeps, and the same random bytes in every call.
type world struct {
	clock  uint64 // in nanoseconds
	random uint64
}

// firstTick is not 0, which Go's runtime takes for a broken clock.
const firstTick = 1_000_000_000

const (
	errnoSuccess     = 0
	errnoBadFile     = 8
	errnoUnsupported = 52
)

// wasiRefused lists the rest of WASI preview 1 by signature. Go links some of these whether or not they are used.
var wasiRefused = map[string]string{
	"i:i":         "fd_close fd_datasync fd_sync proc_raise",
	"ii:i":        "clock_res_get fd_fdstat_get fd_fdstat_set_flags fd_filestat_get fd_prestat_get fd_renumber fd_tell sock_shutdown",
	"iI:i":        "fd_filestat_set_size",
	"iii:i":       "fd_prestat_dir_name path_create_directory path_remove_directory path_unlink_file sock_accept",
	"iII:i":       "fd_allocate fd_fdstat_set_rights",
	"iiii:i":      "fd_read",
	"iIii:i":      "fd_seek",
	"iIIi:i":      "fd_advise fd_filestat_set_times",
	"iiiii:i":     "path_filestat_get path_symlink sock_send",
	"iiiIi:i":     "fd_pread fd_pwrite fd_readdir",
	"iiiiii:i":    "path_readlink path_rename sock_recv",
	"iiiiiii:i":   "path_link",
	"iiiiIIi:i":   "path_filestat_set_times",
	"iiiiiIIii:i": "path_open",
}

func wasiFunctions() map[string]hostFunction {
	always := func(signature string, errno uint64) hostFunction {
		return anytime(signature, func(*instance, []uint64) uint64 { return errno })
	}
	functions := map[string]hostFunction{
		"args_get":          always("ii:i", errnoSuccess),
		"environ_get":       always("ii:i", errnoSuccess),
		"sched_yield":       always(":i", errnoSuccess),
		"args_sizes_get":    anytime("ii:i", (*instance).emptySizes),
		"environ_sizes_get": anytime("ii:i", (*instance).emptySizes),
		"clock_time_get":    anytime("iIi:i", (*instance).clockTime),
		"poll_oneoff":       anytime("iiii:i", (*instance).sleep),
		"random_get":        anytime("ii:i", (*instance).randomBytes),
		"fd_write":          anytime("iiii:i", (*instance).fileWrite),
		"proc_exit":         anytime("i:", (*instance).exit),
	}
	for signature, names := range wasiRefused {
		for name := range strings.FieldsSeq(names) {
			functions[name] = always(signature, errnoUnsupported)
			if strings.HasPrefix(name, "fd_") {
				functions[name] = always(signature, errnoBadFile)
			}
		}
	}
	return functions
}

func (in *instance) emptySizes(args []uint64) uint64 {
	clear(in.span(args[0], 4))
	clear(in.span(args[1], 4))
	return errnoSuccess
}

func (in *instance) clockTime(args []uint64) uint64 {
	binary.LittleEndian.PutUint64(in.span(args[2], 8), in.world.clock)
	return errnoSuccess
}

// sleep is poll_oneoff for one relative timeout, which passes at once.
func (in *instance) sleep(args []uint64) uint64 {
	const subscriptionBytes, eventBytes, tagAt, timeoutAt, flagsAt = 48, 32, 8, 24, 40
	if uint32(args[2]) != 1 {
		return errnoUnsupported
	}
	subscription := in.span(args[0], subscriptionBytes)
	if subscription[tagAt] != 0 || subscription[flagsAt] != 0 {
		return errnoUnsupported
	}
	in.world.clock += min(binary.LittleEndian.Uint64(subscription[timeoutAt:]), math.MaxInt64-in.world.clock)
	var event [eventBytes]byte
	copy(event[:], subscription[:tagAt]) // the caller's own data
	copy(in.span(args[1], eventBytes), event[:])
	binary.LittleEndian.PutUint32(in.span(args[3], 4), 1)
	return errnoSuccess
}

// randomBytes takes the top byte of each step of Knuth's MMIX generator.
func (in *instance) randomBytes(args []uint64) uint64 {
	out := in.span(args[0], uint64(uint32(args[1])))
	in.charge(uint64(len(out)) / hashedBytesPerGas)
	for i := range out {
		in.world.random = in.world.random*6364136223846793005 + 1442695040888963407
		out[i] = byte(in.world.random >> 56)
	}
	return errnoSuccess
}

func (in *instance) fileWrite(args []uint64) uint64 {
	const stdout, stderr, vectorBytes = 1, 2, 8
	file := uint32(args[0])
	if file != stdout && file != stderr {
		return errnoBadFile
	}
	written := uint32(0)
	for vectors := in.span(args[1], vectorBytes*uint64(uint32(args[2]))); len(vectors) > 0; vectors = vectors[vectorBytes:] {
		length := binary.LittleEndian.Uint32(vectors[4:])
		in.charge(gasHostCall + gasPrintByte*uint64(length))
		in.writeOutput(in.span(uint64(binary.LittleEndian.Uint32(vectors)), uint64(length)), file == stderr)
		written += length
	}
	binary.LittleEndian.PutUint32(in.span(args[3], 4), written)
	return errnoSuccess
}

func (in *instance) exit(args []uint64) uint64 {
	in.fail(in.crashOr(fmt.Sprintf("the contract exited with status %d", uint32(args[0]))))
	return 0
}
