package main

import (
	"fmt"
	"net"
	"net/http"
	"net/http/pprof"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node"
)

func startCommand() *cobra.Command {
	options := node.Options{Settings: map[string]string{}}
	var profiler string
	cmd := &cobra.Command{
		Use:   "start",
		Short: "Run the validator or follower in a home directory",
		Long:  "Run the validator or follower in a home directory.\nEach setting of config.toml has a flag, and a variable such as DITTO_RPC_LISTEN.",
		Args:  usageArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := servePprof(profiler); err != nil {
				return err
			}
			tuneRuntime()
			running, err := node.Start(options)
			if err != nil {
				return err
			}
			select {
			case <-cmd.Context().Done():
			case <-running.Done():
			}
			return running.Stop()
		},
	}
	addHomeFlag(cmd, &options.Home)
	addPprofFlag(cmd, &profiler)
	for _, setting := range new(home.Config).Settings() {
		add := cmd.Flags().Func
		if setting.IsSwitch() {
			add = cmd.Flags().BoolFunc
		}
		add(setting.Flag(), setting.Help, func(value string) error {
			options.Settings[setting.Key] = value
			return nil
		})
	}
	return cmd
}

func addHomeFlag(cmd *cobra.Command, dir *string) {
	cmd.Flags().StringVar(dir, "home", defaultHome(), "the node's directory")
}

func addPprofFlag(cmd *cobra.Command, address *string) {
	cmd.Flags().StringVar(address, "pprof", "", "serve Go's profiler at this address, such as 127.0.0.1:6060")
}

func defaultHome() string {
	userHome, _ := os.UserHomeDir()
	return filepath.Join(userHome, ".ditto")
}

// servePprof serves the profiler until the process ends, if an address is given.
func servePprof(address string) error {
	if address == "" {
		return nil
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return fmt.Errorf("%w: choose another address with --pprof", err)
	}
	mux := http.NewServeMux()
	mux.HandleFunc("/debug/pprof/", pprof.Index)
	mux.HandleFunc("/debug/pprof/profile", pprof.Profile)
	mux.HandleFunc("/debug/pprof/trace", pprof.Trace)
	server := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = server.Serve(listener) }()
	return nil
}
