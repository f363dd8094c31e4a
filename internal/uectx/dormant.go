package uectx

import (
	"slices"
	"sync"
	"time"
	"unique"
)

// Dormant is an idle UE with nothing under way, packed into a fraction of its
// room, with little in it for the collector to follow. It is never stored.
type Dormant struct {
	packed    []byte                // the record, and then what that leaves out
	radio     unique.Handle[string] // phones of one model share it
	idleSince time.Time             // with its monotonic reading
	hints     *PagingHints          // with the extensions that the record drops
}

// AtRest reports that Sleep would lose nothing.
func (u *UE) AtRest() bool {
	return u.Registered && u.life == owner && len(u.conns) == 0 && u.serving == nil && u.TEID != 0 &&
		!u.claiming && !u.borrowed && u.purgeAt.IsZero() && u.unsettled == 0 && !u.downlink.up &&
		u.registration == nil && u.exchange == nil && u.detach == nil && u.paging == nil && u.inherited == nil &&
		u.handover == nil && u.switching == nil && u.relocation == nil && u.retired == nil && u.emigration == nil && u.recall == nil &&
		len(u.jobs)+len(u.commands)+len(u.parked)+len(u.calls)+len(u.usage) == 0 &&
		u.ActiveBearers() == u.allBearers() && !slices.ContainsFunc(u.PDNs, u.unfinished)
}

func (u *UE) unfinished(p *PDN) bool {
	return !u.established(p) || p.Orphans != 0 ||
		p.work.pti != 0 || p.work.creating || p.work.announce || p.work.span != nil || len(p.work.doomed) > 0
}

// Sleep packs a UE that is at rest. Neither u nor its PDN connections and bearers may be used again.
func (e *Encoder) Sleep(u *UE) Dormant {
	e.Encode(u)
	e.coder.unstored(u)
	d := Dormant{packed: slices.Clone(e.coder.data), idleSince: u.IdleSince, hints: u.Hints}
	if radio := u.Capabilities.Radio; len(radio) > 0 {
		d.radio = unique.Make(string(radio))
	}
	for _, p := range u.PDNs {
		sparePDNs.put(p)
	}
	for _, b := range u.Bearers {
		spareBearers.put(b)
	}
	spareUEs.put(u)
	return d
}

// What one UE leaves as it goes to sleep serves the next that wakes.
var (
	spareUEs     spares[UE]
	sparePDNs    spares[PDN]
	spareBearers spares[Bearer]
)

type spares[T any] struct{ pool sync.Pool }

func (s *spares[T]) put(spare *T) {
	*spare = *new(T)
	s.pool.Put(spare)
}

// with returns a pointer to v, as new(v) would.
func (s *spares[T]) with(v T) *T {
	spare, ok := s.pool.Get().(*T)
	if !ok {
		spare = new(T)
	}
	*spare = v
	return spare
}

// Wake returns the UE as it was when it went to sleep.
func (d *Decoder) Wake(dir Directory, from *Dormant) *UE {
	var s Saved
	c := d.begin(from.packed)
	c.vital(&s)
	c.soft(&s)
	u := Restore(dir, &s, from.idleSince)
	c.unstored(u)
	if u.IdleSince, u.Hints = from.idleSince, from.hints; from.radio != (unique.Handle[string]{}) {
		u.Capabilities.Radio = []byte(from.radio.Value())
	}
	return u
}

// unstored is what a UE at rest may lose in a crash, and not in its sleep.
func (c *coder) unstored(u *UE) {
	c.flags(&u.located, &u.downlink.abnormal)
	number(c, &u.Security.DownlinkCount)
	number(c, &u.reserved.limit)
	number(c, &u.reserved.skipped)
	number(c, &u.reserved.ahead)
	number(c, &u.t3412) // to less than a second
	number(c, &u.gaps)
	number(c, &u.unheard)
	number(c, &u.lastCall)
	c.tunnel(&u.formerSGW)
	for i := range list(c, &u.lapsed) {
		number(c, &u.lapsed[i])
	}
	for _, p := range u.PDNs {
		c.flags(&p.work.stale, &p.work.moved)
	}
}
