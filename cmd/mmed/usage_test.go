package main

import (
	"strings"
	"testing"
)

func TestHelpTopics(t *testing.T) {
	for line, complaint := range map[string]string{
		"help": "", "help state ues": "", "help completion": "",
		"help nope": `"nope" is not a command`, "help state nope": `"nope" is not a command`, "help chekc": "did you mean check?",
	} {
		var stdout, stderr strings.Builder
		status, want := execute(t.Context(), strings.Fields(line), &stdout, &stderr), exitUsage
		if complaint == "" {
			want = exitDone
		}
		if status != want || !strings.Contains(stderr.String(), complaint) || (stdout.Len() > 0) != (want == exitDone) {
			t.Errorf("mmed %s: status %d\nstdout: %.300s\nstderr: %s", line, status, &stdout, &stderr)
		}
	}
}
