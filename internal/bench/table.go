package bench

import (
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"text/tabwriter"
)

// String is the median, and with several runs the least and the greatest.
func (s Sample) String() string {
	switch {
	case len(s.Runs) == 0:
		return "-"
	case s.Least == s.Greatest:
		return Digits(s.Median)
	}
	return fmt.Sprintf("%s (%s..%s)", Digits(s.Median), Digits(s.Least), Digits(s.Greatest))
}

// Digits writes about three digits of a figure, and all that come before the point.
func Digits(v float64) string {
	decimals := 0
	for limit := 100.0; math.Abs(v) < limit && decimals < 2; limit /= 10 {
		decimals++
	}
	return strconv.FormatFloat(v, 'f', decimals, 64)
}

var rows = []struct {
	title string
	floor bool
	cell  func(*Figures) string
}{
	{"completed", false, func(f *Figures) string { return strconv.Itoa(f.Completed) }},
	{"failed", false, func(f *Figures) string { return strconv.Itoa(f.Failed) }},
	{"retries", false, func(f *Figures) string { return strconv.Itoa(f.Retries) }},
	{"rate, a second", false, func(f *Figures) string { return f.Rate.String() }},
	{"p50, ms", false, func(f *Figures) string { return f.P50.String() }},
	{"p99, ms", false, func(f *Figures) string { return f.P99.String() }},
	{"p99.9, ms", false, func(f *Figures) string { return f.P999.String() }},
	{"messages", false, func(f *Figures) string { return f.Messages.String() }},
	{"CPU, µs", false, func(f *Figures) string { return f.CPU.String() }},
	{"floor's messages", true, func(f *Figures) string { return f.FloorMessages.String() }},
	{"floor's CPU, µs", true, func(f *Figures) string { return f.FloorCPU.String() }},
	{"CPU over floor's", true, func(f *Figures) string {
		if f.FloorCPU.Median == 0 {
			return "-"
		}
		return Digits(f.CPU.Median / f.FloorCPU.Median)
	}},
}

// WriteTable writes the report for people to read.
func (r *Report) WriteTable(w io.Writer) error {
	offered := "as fast as they are answered"
	if r.Offered > 0 {
		offered = fmt.Sprintf("%g a second", r.Offered)
	}
	t := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(t, "%s with %d eNBs and %d UEs; %d of each procedure in a run, offered %s\n\n", r.Name, r.ENBs, r.UEs, r.Count, offered)
	for _, f := range r.Procedures {
		fmt.Fprintf(t, "\t%s", f.Procedure)
	}
	for _, row := range rows {
		if row.floor && r.Procedures[0].FloorCPU.Runs == nil {
			continue
		}
		fmt.Fprintf(t, "\n%s", row.title)
		for _, f := range r.Procedures {
			fmt.Fprintf(t, "\t%s", row.cell(f))
		}
	}
	fmt.Fprintf(t, "\n\nresident for each idle UE, KiB\t%s\n", r.Memory.PerUE)
	fmt.Fprintf(t, "resident with no UE, MiB\t%s\n", r.Memory.Empty)
	fmt.Fprintf(t, "resident with all UEs, MiB\t%s\n", r.Memory.Populated)
	fmt.Fprintf(t, "resident after the procedures, MiB\t%s\n", r.Memory.Final)
	if len(r.Failures) > 0 {
		fmt.Fprintln(t, "\nFAILED\tREASON")
	}
	for _, reason := range slices.Sorted(maps.Keys(r.Failures)) {
		fmt.Fprintf(t, "%d\t%s\n", r.Failures[reason], reason)
	}
	return t.Flush()
}
