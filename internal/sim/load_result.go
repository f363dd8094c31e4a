package sim

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"text/tabwriter"
	"time"
)

// LoadResult is what a load measured.
type LoadResult struct {
	ENBs       int               `json:"enbs"`
	UEs        int               `json:"ues"`
	Offered    float64           `json:"offered_rate"` // zero: all at once
	Seconds    float64           `json:"seconds"`
	Completed  int               `json:"completed"`
	Failed     int               `json:"failed"` // the stray faults included
	Procedures []ProcedureResult `json:"procedures"`
	// Stray counts what the MME did wrong outside any procedure.
	Stray map[string]int `json:"stray_faults,omitempty"`
}

// ProcedureResult is the figures of one procedure. Only those that completed
// correctly count towards the rate and the latencies.
type ProcedureResult struct {
	Procedure Procedure      `json:"procedure"`
	Completed int            `json:"completed"`
	Failed    int            `json:"failed"`
	Failures  map[string]int `json:"failures,omitempty"` // by reason
	Retries   int            `json:"retries"`
	Barred    int            `json:"barred"` // attempts that an eNB refused after Overload Start
	Rate      float64        `json:"rate"`   // a second
	P50       float64        `json:"p50_ms"`
	P99       float64        `json:"p99_ms"`
	P999      float64        `json:"p99_9_ms"`

	tally *tally
}

// tally is one shard's count for one procedure.
type tally struct {
	latencies       []time.Duration
	failures        map[string]int
	retries, barred int
}

func (t *tally) add(other *tally) {
	t.latencies = append(t.latencies, other.latencies...)
	t.retries, t.barred = t.retries+other.retries, t.barred+other.barred
	for reason, n := range other.failures {
		t.failures[reason] += n
	}
}

func (c *Crowd) sum(p Procedure) *tally {
	sum := &tally{failures: map[string]int{}}
	for _, s := range c.shards {
		sum.add(s.tally(p))
	}
	return sum
}

func (c *Crowd) result(elapsed time.Duration) *LoadResult {
	r := &LoadResult{ENBs: c.cfg.ENBs, UEs: len(c.round.UEs), Offered: c.round.Rate, Seconds: elapsed.Seconds(), Stray: c.sum("").failures}
	for _, share := range c.round.Mix {
		r.Procedures = append(r.Procedures, ProcedureResult{Procedure: share.Procedure, tally: c.sum(share.Procedure)})
	}
	r.derive()
	return r
}

// Add takes in a later round that had the same mix.
func (r *LoadResult) Add(later *LoadResult) {
	r.Seconds += later.Seconds
	for reason, n := range later.Stray {
		r.Stray[reason] += n
	}
	for i, p := range later.Procedures {
		r.Procedures[i].tally.add(p.tally)
	}
	r.derive()
}

// derive works the figures out from the tallies.
func (r *LoadResult) derive() {
	r.Completed, r.Failed = 0, total(r.Stray)
	for i := range r.Procedures {
		p, t := &r.Procedures[i], r.Procedures[i].tally
		slices.Sort(t.latencies)
		p.Completed, p.Failed, p.Failures, p.Retries, p.Barred = len(t.latencies), total(t.failures), t.failures, t.retries, t.barred
		p.P50, p.P99, p.P999 = percentile(t.latencies, 500), percentile(t.latencies, 990), percentile(t.latencies, 999)
		if r.Seconds > 0 {
			p.Rate = float64(p.Completed) / r.Seconds
		}
		r.Completed, r.Failed = r.Completed+p.Completed, r.Failed+p.Failed
	}
}

func total(counts map[string]int) (sum int) {
	for _, n := range counts {
		sum += n
	}
	return sum
}

// percentile is in milliseconds, by the nearest rank.
func percentile(sorted []time.Duration, perMille int) float64 {
	if len(sorted) == 0 {
		return 0
	}
	d := sorted[(len(sorted)*perMille+999)/1000-1]
	return math.Round(float64(d)/float64(time.Microsecond)) / 1000
}

// Failures is every reason with its count, the commonest first.
func (r *LoadResult) Failures() (reasons []string, counts map[string]int) {
	counts = map[string]int{}
	for reason, n := range r.Stray {
		counts["outside any procedure: "+reason] = n
	}
	for _, p := range r.Procedures {
		for reason, n := range p.Failures {
			counts[string(p.Procedure)+": "+reason] = n
		}
	}
	return slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b)) }), counts
}

func (r *LoadResult) commonestFailure() string {
	reasons, _ := r.Failures()
	return reasons[0]
}

// WriteTable writes the result for people to read.
func (r *LoadResult) WriteTable(w io.Writer) error {
	offered := "all at once"
	if r.Offered > 0 {
		offered = fmt.Sprintf("%g a second offered", r.Offered)
	}
	t := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(t, "%d eNBs, %d UEs, %s, %.2f s\n\n", r.ENBs, r.UEs, offered, r.Seconds)
	fmt.Fprintln(t, "PROCEDURE\tCOMPLETED\tFAILED\tRETRIES\tBARRED\tRATE/S\tP50 MS\tP99 MS\tP99.9 MS")
	for _, p := range r.Procedures {
		latencies := "-\t-\t-"
		if p.Completed > 0 {
			latencies = fmt.Sprintf("%.2f\t%.2f\t%.2f", p.P50, p.P99, p.P999)
		}
		fmt.Fprintf(t, "%s\t%d\t%d\t%d\t%d\t%.1f\t%s\n", p.Procedure, p.Completed, p.Failed, p.Retries, p.Barred, p.Rate, latencies)
	}
	if reasons, counts := r.Failures(); len(reasons) > 0 {
		fmt.Fprintln(t, "\nFAILED\tREASON")
		for _, reason := range reasons {
			fmt.Fprintf(t, "%d\t%s\n", counts[reason], reason)
		}
	}
	return t.Flush()
}
