package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mmed-project/mmed/internal/config"
)

func newRootCommand() *cobra.Command {
	root := newRunCommand()
	root.AddCommand(
		newBenchCommand(),
		newCheckCommand(),
		newDecodeCommand(),
		newDemoCommand(),
		newImportCommand(),
		newHealthCommand(),
		newSimCommand(),
		newStateCommand(),
		newVersionCommand(),
		newStatusCommand(), newENBsCommand(), newUEsCommand(), newUECommand(),
		newReleaseCommand(), newDetachCommand(), newResetCommand(), newOffloadCommand(), newTraceCommand(),
	)
	root.Version = buildVersion()
	root.SetVersionTemplate(versionLine())
	root.SilenceErrors, root.SilenceUsage = true, true
	return root
}

// The exit statuses.
const (
	exitDone = iota
	exitFailed
	exitUsage
)

// execute runs a command line, and returns its exit status.
func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := newRootCommand()
	root.SetArgs(append([]string{}, args...)) // given nil, cobra would take the process's
	root.SetOut(stdout)
	root.SetErr(stderr)
	root.InitDefaultCompletionCmd()
	checkHelpTopic(root)
	var began bool
	beforeEach(root, func() { began = true })
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitDone
	}
	for line := range strings.SplitSeq(strings.TrimSpace(err.Error()), "\n") {
		fmt.Fprintln(stderr, "mmed:", config.Printable(line))
	}
	// Whatever cobra refuses before a command begins is wrong usage too.
	if began && !errors.As(err, new(usageError)) {
		return exitFailed
	}
	fmt.Fprintf(stderr, "Run '%s --help' for usage.\n", cmd.CommandPath())
	return exitUsage
}

// beforeEach has cmd and the commands below it call f as they begin. A command
// that only groups others is wrong usage by itself.
func beforeEach(cmd *cobra.Command, f func()) {
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			f()
			return run(cmd, args)
		}
	} else if cmd.HasSubCommands() {
		cmd.RunE = func(cmd *cobra.Command, _ []string) error {
			return usagef("%s needs one of its commands", cmd.CommandPath())
		}
	}
	for _, below := range cmd.Commands() {
		beforeEach(below, f)
	}
}
