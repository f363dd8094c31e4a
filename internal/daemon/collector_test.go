package daemon

import "testing"

func TestHeadroomFallsAsTheHeapGrows(t *testing.T) {
	for mib, want := range map[uint64]int{0: 100, 64: 100, 80: 80, 128: 50, 4096: 50} {
		if got := headroom(mib << 20); got != want {
			t.Errorf("%d MiB: %d%%, want %d%%", mib, got, want)
		}
	}
}
