package mme

import (
	"fmt"
	"testing"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/uectx"
)

type countingSink struct {
	sink
	sent *int
}

func (s countingSink) Send(uint16, []byte) error {
	*s.sent++
	return nil
}

// The UE's tracking area has some of the eNBs, and another has the rest.
func BenchmarkPaging(b *testing.B) {
	for _, c := range []struct{ paged, connected int }{{10, 10}, {10, 10_000}, {1000, 10_000}} {
		b.Run(fmt.Sprintf("%d-of-%d", c.paged, c.connected), func(b *testing.B) {
			settings, sent := DefaultSettings(), 0
			settings.TrackingAreas = []eps.TAC{area1.TAC, area2.TAC}
			m := New(Options{Settings: settings})
			defer m.Close()
			for n := range c.connected {
				area := area2
				if n < c.paged {
					area = area1
				}
				m.Connect(countingSink{sent: &sent}).Receive(0, encode(b, setupRequest(macro(uint32(n)), area)))
			}
			p := uectx.Paging{Message: paging(), Areas: []eps.TAI{area1}}
			for sent = 0; b.Loop(); {
				m.page(alice, p)
			}
			equal(b, "messages sent", sent, b.N*c.paged)
		})
	}
}
