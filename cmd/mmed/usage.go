package main

import (
	"fmt"

	"github.com/spf13/cobra"
)

// usageError is a mistake on the command line. It gives exit status 2.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// flagUsage is for Command.SetFlagErrorFunc.
func flagUsage(_ *cobra.Command, err error) error { return usageError{err} }

// noArgs is cobra.NoArgs with a usageError.
func noArgs(cmd *cobra.Command, args []string) error {
	if len(args) > 0 {
		return usagef("%s takes no argument, and was given %q", cmd.CommandPath(), args[0])
	}
	return nil
}

// takes says what a command wants, where cobra would only count its arguments.
func takes(what string, check cobra.PositionalArgs) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if check(cmd, args) != nil {
			return usagef("%s takes %s", cmd.CommandPath(), what)
		}
		return nil
	}
}

// checkHelpTopic has help refuse what is not a command. Cobra would show another page, and succeed.
func checkHelpTopic(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	if help, _, err := root.Find([]string{"help"}); err == nil {
		help.Args = func(_ *cobra.Command, args []string) error {
			topic, rest, _ := root.Find(args) // its only error is about rest
			return noCommand(topic, rest)
		}
	}
}
