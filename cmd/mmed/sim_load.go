package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/mmed-project/mmed/internal/sim"
)

func newSimLoadCommand() *cobra.Command {
	flags, load, mix, asJSON := &simFlags{}, sim.DefaultLoadConfig(), "", false
	cmd := &cobra.Command{
		Use:   "load",
		Short: "Put many eNBs and UEs on an MME, and measure it",
		Example: `  mmed sim load --enbs 100 --ues 100000
  mmed sim load --ues 10000 --mix service-request=8,handover=1 --rate 2000 --count 60000`,
		Args:         noArgs,
		SilenceUsage: true,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if load.Mix, err = sim.ParseMix(mix); err != nil {
				return usagef("--mix: %w", err)
			}
			if err := load.Validate(); err != nil {
				return usageError{err}
			}
			return flags.with(cmd, func(cfg sim.Config) error {
				load.Config = cfg
				return runLoad(cmd, load, asJSON)
			})
		},
	}
	fs := cmd.Flags()
	fs.IntVar(&load.ENBs, "enbs", load.ENBs, "the number of eNBs")
	fs.IntVar(&load.UEs, "ues", load.UEs, "the number of UEs")
	fs.StringVar(&mix, "mix", string(sim.Attach), fmt.Sprintf("one of the `procedures` %s, or several as in attach=1,handover=3", sim.Procedures))
	fs.IntVar(&load.Count, "count", 0, "the number of procedures (default one for each UE)")
	fs.Float64Var(&load.Rate, "rate", 0, "procedures begun a second, whether or not the MME keeps up (default all at once)")
	fs.DurationVar(&load.Patience, "patience", load.Patience, "how long a UE goes on trying when it is told to back off")
	fs.BoolVar(&asJSON, "json", false, "print the result as JSON")
	flags.addToRadio(cmd)
	return cmd
}

func showProgress(cmd *cobra.Command) func(sim.Progress) {
	return func(p sim.Progress) {
		fmt.Fprintf(cmd.ErrOrStderr(), "%s: %d of %d after %s, %d failed\n", p.Phase, p.Done, p.Total, p.Elapsed.Round(time.Second), p.Failed)
	}
}

func runLoad(cmd *cobra.Command, cfg sim.LoadConfig, asJSON bool) error {
	cfg.OnProgress = showProgress(cmd)
	result, err := sim.Load(cmd.Context(), cfg)
	switch {
	case result == nil:
		return err
	case asJSON:
		err = errors.Join(err, json.NewEncoder(cmd.OutOrStdout()).Encode(result))
	default:
		err = errors.Join(err, result.WriteTable(cmd.OutOrStdout()))
	}
	if err == nil && result.Failed > 0 {
		err = fmt.Errorf("%d of %d procedures failed", result.Failed, result.Failed+result.Completed)
	}
	return err
}
