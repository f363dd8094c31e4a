// Command plot draws the results of "mmed bench --json" as one SVG: a bar for each
// MME's CPU in each procedure, and one for each floor.
//
//	go run ./internal/bench/plot peer.json mmed.json >cpu.svg
package main

import (
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"text/template"

	"github.com/mmed-project/mmed/internal/bench"
	"github.com/mmed-project/mmed/internal/sim"
)

func main() {
	if err := plot(os.Stdout, os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "plot:", err)
		os.Exit(1)
	}
}

//go:embed plot.svg.tmpl
var layout string

// The layout, in pixels.
const (
	top, barPitch, groupGap = 58, 20, 30
	longestBar              = 400
)

var colours = []string{"#c9701e", "#2f81d8", "#2e9a5b", "#a868d8"}

const floorColour = "#8a8f98"

type chart struct {
	Subtitle string
	Groups   []group
	Height   int
}

type group struct {
	Procedure sim.Procedure
	Y         int
	Bars      []bar
}

type bar struct {
	Name, Colour, Label     string
	Y                       int
	Median, Least, Greatest float64 // in microseconds, and then in pixels
}

func plot(w io.Writer, paths []string) error {
	if len(paths) == 0 || len(paths) > len(colours) {
		return fmt.Errorf("name 1 to %d files that mmed bench --json wrote", len(colours))
	}
	var reports []*bench.Report
	for _, path := range paths {
		r, err := read(path)
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		reports = append(reports, r)
	}
	return template.Must(template.New("").Parse(layout)).Execute(w, arrange(reports))
}

func read(path string) (*bench.Report, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var r bench.Report
	if err := json.Unmarshal(text, &r); err != nil {
		return nil, err
	}
	if slices.Contains(r.Procedures, nil) || !slices.ContainsFunc(r.Procedures, func(f *bench.Figures) bool { return f.CPU.Greatest > 0 }) {
		return nil, errors.New("it has no measured procedure")
	}
	if r.Failed() > 0 {
		return nil, fmt.Errorf("%d of its procedures failed", r.Failed())
	}
	return &r, nil
}

// arrange puts every bar on one scale, from zero.
func arrange(reports []*bench.Report) chart {
	c, longest := chart{Height: top, Subtitle: subtitle(reports)}, 0.0
	for _, p := range sim.Procedures {
		g := group{Procedure: p, Y: c.Height, Bars: barsOf(p, reports)}
		for i, b := range g.Bars {
			g.Bars[i].Y, longest = i*barPitch, max(longest, b.Greatest)
		}
		if len(g.Bars) > 0 {
			c.Groups, c.Height = append(c.Groups, g), c.Height+len(g.Bars)*barPitch+groupGap
		}
	}
	scale := longestBar / longest
	for _, g := range c.Groups {
		for i := range g.Bars {
			b := &g.Bars[i]
			b.Median, b.Least, b.Greatest = b.Median*scale, b.Least*scale, b.Greatest*scale
		}
	}
	return c
}

func subtitle(reports []*bench.Report) string {
	text, first := "The median and the range of the runs", reports[0]
	if slices.ContainsFunc(reports, func(r *bench.Report) bool { return r.UEs != first.UEs }) {
		return text
	}
	return fmt.Sprintf("%s, with %d UEs", text, first.UEs)
}

func barsOf(p sim.Procedure, reports []*bench.Report) (bars []bar) {
	add := func(name, colour string, s bench.Sample) {
		if len(s.Runs) > 0 {
			bars = append(bars, bar{Name: name, Colour: colour, Label: bench.Digits(s.Median), Median: s.Median, Least: s.Least, Greatest: s.Greatest})
		}
	}
	for i, r := range reports {
		for _, f := range r.Procedures {
			if f.Procedure == p {
				add(r.Name, colours[i], f.CPU)
				add("its floor", floorColour, f.FloorCPU)
			}
		}
	}
	return bars
}
