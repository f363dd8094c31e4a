package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/mmed-project/mmed/internal/bench"
	"github.com/mmed-project/mmed/internal/bench/floor"
	"github.com/mmed-project/mmed/internal/sim"
)

type benchFlags struct {
	simFlags
	bench.Config
	procedures    []string
	floor, asJSON bool
}

func newBenchCommand() *cobra.Command {
	f := &benchFlags{Config: bench.Config{LoadConfig: sim.DefaultLoadConfig()}}
	cmd := &cobra.Command{
		Use:   "bench [flags] (--pid ID | -- COMMAND...)",
		Short: "Measure any MME's CPU, latency and memory",
		Long: `Measure any MME's CPU, latency and memory for each procedure, from outside.
The MME is a running process, or a command that is started afresh for each run.`,
		Example: `  mmed bench --floor -- mmed
  mmed bench --hss 127.0.0.8 --gateway 127.0.0.3 --runs 5 -- open5gs-mmed -c mme.yaml
  mmed bench --pid 4242 --ues 1000000 --enbs 100 --count 100000 --json`,
		Args: cobra.ArbitraryArgs,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := f.read(cmd, args); err != nil {
				return err
			}
			defer stopOnSignal(cmd)()
			return f.run(cmd)
		},
	}
	var all []string
	for _, p := range sim.Procedures {
		all = append(all, string(p))
	}
	fs := cmd.Flags()
	fs.IntVar(&f.PID, "pid", 0, "the process `id` of an MME that is running")
	fs.IntVar(&f.ENBs, "enbs", f.ENBs, "the number of eNBs")
	fs.IntVar(&f.UEs, "ues", f.UEs, "the number of UEs that the MME holds")
	fs.StringSliceVar(&f.procedures, "procedures", all, "the `names` of those to measure")
	fs.IntVar(&f.Count, "count", 5000, "how many of each procedure a run measures")
	fs.Float64Var(&f.Rate, "rate", 1000, "procedures begun a second, whether or not the MME keeps up; 0 keeps 64 under way")
	fs.IntVar(&f.Runs, "runs", 1, "how often to measure")
	fs.BoolVar(&f.floor, "floor", false, "measure too a program that only moves the same messages")
	fs.StringVar(&f.Name, "name", "", "the MME's `name` in the result (default its command or process id)")
	fs.BoolVar(&f.asJSON, "json", false, "print the result as JSON")
	f.addToRadio(cmd)
	fs.DurationVar(&f.settle, "settle", 250*time.Millisecond, "how long the MME must rest before its clock is read")
	cmd.AddCommand(newFloorCommand())
	return cmd
}

func (f *benchFlags) read(cmd *cobra.Command, args []string) (err error) {
	if len(args) > 0 && cmd.ArgsLenAtDash() != 0 {
		return usagef("the MME's command goes after --, and %q is before it", args[0])
	}
	f.Command, f.Mix = args, nil
	for _, name := range f.procedures {
		f.Mix = append(f.Mix, sim.Share{Procedure: sim.Procedure(name), Weight: 1})
	}
	radio, err := f.config(cmd)
	if err := errors.Join(err, f.Validate()); err != nil {
		return usageError{err}
	}
	if err := f.readSubscribers(cmd, &radio); err != nil {
		return err
	}
	if f.Core, err = f.core(radio); err != nil {
		return err
	}
	f.LoadConfig.Config, f.OnProgress = radio, showProgress(cmd)
	if f.PID != 0 {
		f.Name = cmp.Or(f.Name, fmt.Sprint("process ", f.PID))
	} else {
		f.Name = cmp.Or(f.Name, filepath.Base(args[0]))
	}
	if !f.floor {
		return nil
	}
	self, err := os.Executable()
	f.Floor = []string{self, "bench", "floor"}
	return err
}

func (f *benchFlags) run(cmd *cobra.Command) error {
	report, err := bench.Run(cmd.Context(), f.Config)
	switch {
	case report.Memory.PerUE.Runs == nil:
		return err
	case f.asJSON:
		err = errors.Join(err, json.NewEncoder(cmd.OutOrStdout()).Encode(report))
	default:
		err = errors.Join(err, report.WriteTable(cmd.OutOrStdout()))
	}
	if err == nil && report.Failed() > 0 {
		err = fmt.Errorf("%d procedures failed", report.Failed())
	}
	return err
}

func newFloorCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "floor",
		Short:  "Be the process that --floor measures",
		Hidden: true,
		Args:   noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return floor.Serve(cmd.Context(), cmd.InOrStdin(), cmd.OutOrStdout(), nil)
		},
	}
}
