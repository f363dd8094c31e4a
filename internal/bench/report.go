package bench

import (
	"math"
	"slices"
	"time"

	"github.com/mmed-project/mmed/internal/bench/floor"
	"github.com/mmed-project/mmed/internal/sim"
)

// Report is what a benchmark measured.
type Report struct {
	Name       string         `json:"name"`
	ENBs       int            `json:"enbs"`
	UEs        int            `json:"ues"`
	Count      int            `json:"count"`        // of each procedure, in each run
	Offered    float64        `json:"offered_rate"` // zero: as fast as they are answered
	Memory     Memory         `json:"memory"`
	Procedures []*Figures     `json:"procedures"`
	Failures   map[string]int `json:"failures,omitempty"` // by reason
}

// Memory is what the MME's process has resident.
type Memory struct {
	Empty     Sample `json:"empty_mib"`     // with the eNBs, and no UE
	Populated Sample `json:"populated_mib"` // with the population, idle
	PerUE     Sample `json:"per_ue_kib"`    // the difference, for each UE
	Final     Sample `json:"final_mib"`     // after the procedures
}

// Figures are those of one procedure. Costs are divided among those that completed correctly.
type Figures struct {
	Procedure sim.Procedure `json:"procedure"`
	Completed int           `json:"completed"` // in all runs
	Failed    int           `json:"failed"`    // likewise, and in their warm-ups
	Retries   int           `json:"retries"`

	Rate     Sample `json:"rate"`
	CPU      Sample `json:"cpu_us"`
	Messages Sample `json:"messages"`
	P50      Sample `json:"p50_ms"`
	P99      Sample `json:"p99_ms"`
	P999     Sample `json:"p99_9_ms"`

	FloorCPU      Sample `json:"floor_cpu_us,omitzero"`
	FloorMessages Sample `json:"floor_messages,omitzero"`

	script floor.Script
}

// Sample is one figure over the runs.
type Sample struct {
	Median   float64   `json:"median"`
	Least    float64   `json:"least"`
	Greatest float64   `json:"greatest"`
	Runs     []float64 `json:"runs"`
}

func (s *Sample) add(value float64) {
	s.Runs = append(s.Runs, math.Round(value*1000)/1000)
	sorted := slices.Sorted(slices.Values(s.Runs))
	n := len(sorted)
	s.Median, s.Least, s.Greatest = (sorted[(n-1)/2]+sorted[n/2])/2, sorted[0], sorted[n-1]
}

func newReport(cfg *Config) *Report {
	r := &Report{Name: cfg.Name, ENBs: cfg.ENBs, UEs: cfg.UEs, Count: cfg.Count, Offered: cfg.Rate, Failures: map[string]int{}}
	for _, share := range cfg.Mix {
		r.Procedures = append(r.Procedures, &Figures{Procedure: share.Procedure})
	}
	return r
}

// Failed counts the procedures that failed, and the MME's faults between them.
func (r *Report) Failed() (n int) {
	for _, f := range r.Procedures {
		n += f.Failed
	}
	return n
}

func (r *Report) noteFailures(f *Figures, result *sim.LoadResult) {
	f.Failed += result.Failed
	_, counts := result.Failures()
	for reason, n := range counts {
		r.Failures[reason] += n
	}
}

func (f *Figures) add(c cost) {
	p := c.result.Procedures[0]
	f.Completed, f.Retries = f.Completed+p.Completed, f.Retries+p.Retries+p.Barred
	if p.Completed == 0 {
		return
	}
	f.Rate.add(p.Rate)
	f.CPU.add(microseconds(c.cpu) / float64(p.Completed))
	f.Messages.add(float64(c.messages) / float64(p.Completed))
	f.P50.add(p.P50)
	f.P99.add(p.P99)
	f.P999.add(p.P999)
}

func microseconds(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }
