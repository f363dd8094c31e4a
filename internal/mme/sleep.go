package mme

import (
	"sync"

	"github.com/mmed-project/mmed/internal/uectx"
)

// Nearly every UE is idle nearly always. Between its mails, such a context holds
// its UE packed, which is what keeps memory and the collector's work small.

var decoders = sync.Pool{New: func() any { return new(uectx.Decoder) }}

func (c *ueContext) drowsy() bool { return c.ue != nil && !c.gone && c.ue.AtRest() }

func (c *ueContext) sleep() {
	w := newCommit()
	c.dormant, c.ue = w.encoder.Sleep(c.ue), nil
	commits.Put(w)
}

// wake comes before any use of c.ue by a new runner.
func (c *ueContext) wake() {
	if c.ue == nil {
		d := decoders.Get().(*uectx.Decoder)
		c.ue, c.dormant = d.Wake(c, &c.dormant), uectx.Dormant{}
		decoders.Put(d)
	}
}
