//go:build unix

package daemon

import (
	"runtime/debug"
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

// Run it with -cpu 1,2 and a fixed -benchtime, which is the number of UEs.
func BenchmarkOwnShare(b *testing.B) {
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
			defer debug.SetGCPercent(debug.SetGCPercent(headroom))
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
