//go:build unix && !race

package daemon

import (
	"runtime"
	"testing"
)

// prepare returns a player whose UEs have done all that comes before first.
func prepare(t testing.TB, ues int, first, last act, stored bool) *player {
	p := newPlayer(t, record(t, ues, last+1), stored)
	if first > attach {
		p.playAt(0, 1, 1, attach, release)
		p.await(attach, release)
	}
	return p
}

func heap() (stats runtime.MemStats) {
	runtime.GC()
	runtime.GC() // which empties the pools
	runtime.ReadMemStats(&stats)
	return stats
}

// The bounds leave a little for what the store and the log allocate by the clock.
func TestAllocationsForAProcedure(t *testing.T) {
	const ues = 4000
	for name, c := range map[string]struct {
		first, last act
		most        uint64
	}{
		"attach and release":          {attach, release, 125},
		"service request and release": {serviceRequest, releaseAgain, 55},
	} {
		p := prepare(t, ues, c.first, c.last, true)
		before := heap().Mallocs
		p.play(c.first, c.last)
		if got := (heap().Mallocs - before) / ues; got > c.most {
			t.Errorf("%s: %d allocations, want at most %d", name, got, c.most)
		}
	}
}

func TestHeapForAnIdleUE(t *testing.T) {
	const ues, most = 4000, 950
	p := prepare(t, ues, serviceRequest, release, true)
	with := heap().HeapAlloc
	p.mme.Close()
	if got := (with - heap().HeapAlloc) / ues; got > most || got == 0 {
		t.Errorf("%d bytes, want at most %d", got, most)
	}
}

// Run it with -cpu 1,2 and a fixed -benchtime, which is the number of UEs.
func BenchmarkOwnShare(b *testing.B) {
	tuneCollector()
	for _, c := range []struct {
		name        string
		first, last act
		stored      bool
	}{
		{"attach", attach, attach, true},
		{"attach-unstored", attach, attach, false},
		{"attach+release", attach, release, true},
		{"attach+release-unstored", attach, release, false},
		{"service-request+release", serviceRequest, releaseAgain, true},
	} {
		b.Run(c.name, func(b *testing.B) {
			p := prepare(b, b.N, c.first, c.last, c.stored)
			b.ReportAllocs()
			b.ResetTimer()
			before := processCPU()
			p.play(c.first, c.last)
			b.StopTimer()
			b.ReportMetric(float64(processCPU()-before)/float64(b.N), "cpu-ns/op")
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "per-s")
		})
	}
}
