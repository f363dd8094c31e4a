package uectx

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"time"

	"github.com/mmed-project/mmed/internal/eps"
)

// coder writes a record or reads one, so that one function describes each part
// of the format for both directions. Writing changes nothing that it is shown.
type coder struct {
	data    []byte // what has been written, or what is left to read
	reading bool
	version uint8
	damaged bool // from then on, everything reads as zero

	profiles []profile // the latest that were read
}

func (c *coder) fail() { c.data, c.damaged = nil, true }

type integer interface {
	~uint8 | ~uint16 | ~uint32 | ~uint64 | ~int | ~int64
}

// number is a varint, so the format does not depend on a type's width.
func number[T integer](c *coder, v *T) {
	if !c.reading {
		c.put(uint64(*v))
		return
	}
	n, size := binary.Uvarint(c.data)
	if *v = T(n); size <= 0 || uint64(*v) != n {
		*v = 0
		c.fail()
		return
	}
	c.data = c.data[size:]
}

// put is binary.AppendUvarint in a form that the compiler appends in place. Every step writes a hundred.
func (c *coder) put(n uint64) {
	for ; n >= 0x80; n >>= 7 {
		c.data = append(c.data, byte(n)|0x80)
	}
	c.data = append(c.data, byte(n))
}

// flags packs booleans into one number, the first in the lowest bit.
func (c *coder) flags(flags ...*bool) {
	var bits uint64
	for i, flag := range flags {
		if *flag {
			bits |= 1 << i
		}
	}
	if !c.reading {
		c.put(bits)
		return
	}
	number(c, &bits)
	for i, flag := range flags {
		*flag = bits>>i&1 != 0
	}
}

// length is a count of things that each take an octet at least.
func (c *coder) length(n int) int {
	if !c.reading {
		c.put(uint64(n))
	} else if number(c, &n); n < 0 || n > len(c.data) {
		c.fail()
		return 0
	}
	return n
}

func (c *coder) take(n int) (taken []byte) {
	if n > len(c.data) {
		c.fail()
		return nil
	}
	taken, c.data = c.data[:n], c.data[n:]
	return taken
}

func (c *coder) fixed(b []byte) {
	if c.reading {
		copy(b, c.take(len(b)))
	} else {
		c.data = append(c.data, b...)
	}
}

func octets[T ~[]byte](c *coder, v *T) {
	if n := c.length(len(*v)); !c.reading {
		c.data = append(c.data, *v...)
	} else if n > 0 {
		*v = slices.Clone(c.take(n))
	}
}

func text[T ~string](c *coder, v *T) {
	if n := c.length(len(*v)); c.reading {
		*v = T(c.take(n))
	} else {
		c.data = append(c.data, *v...)
	}
}

// list codes the length of *v, and returns the items for the caller to code.
func list[S ~[]T, T any](c *coder, v *S) S {
	if n := c.length(len(*v)); c.reading && n > 0 {
		*v = make(S, n)
	}
	return *v
}

// optional codes whether *v is there, and if so the caller codes it.
func optional[T any](c *coder, v **T) bool {
	present := *v != nil
	if c.flags(&present); present && c.reading {
		*v = new(T)
	}
	return present
}

// time is in milliseconds since 1970. Zero is the zero time.
func (c *coder) time(t *time.Time) {
	var ms int64
	if !t.IsZero() {
		ms = t.UnixMilli()
	}
	if number(c, &ms); c.reading && ms != 0 {
		*t = time.UnixMilli(ms)
	}
}

func (c *coder) seconds(d *time.Duration) {
	n := uint32(*d / time.Second)
	if number(c, &n); c.reading {
		*d = time.Duration(n) * time.Second
	}
}

func (c *coder) addr(a *netip.Addr) {
	n := c.length(a.BitLen() / 8)
	switch {
	case n == 0:
	case !c.reading:
		all := a.As16()
		c.data = append(c.data, all[len(all)-n:]...)
	default:
		if *a, _ = netip.AddrFromSlice(c.take(n)); !a.IsValid() {
			c.fail()
		}
	}
}

func (c *coder) plmn(p *eps.PLMN) {
	number(c, &p.MCC)
	number(c, &p.MNC)
	c.flags(&p.LongMNC)
}

func (c *coder) guti(g *eps.GUTI) {
	c.plmn(&g.PLMN)
	number(c, &g.Group)
	number(c, &g.Code)
	number(c, &g.MTMSI)
}

func (c *coder) tai(t *eps.TAI) {
	c.plmn(&t.PLMN)
	number(c, &t.TAC)
}

func (c *coder) tunnel(t *eps.Tunnel) {
	number(c, &t.TEID)
	c.addr(&t.IPv4)
	c.addr(&t.IPv6)
}

func (c *coder) pdnAddress(a *eps.PDNAddress) {
	number(c, &a.Type)
	c.addr(&a.IPv4)
	c.addr(&a.IPv6)
}

func (c *coder) rates(r *eps.BitRates) {
	number(c, &r.Uplink)
	number(c, &r.Downlink)
}

func (c *coder) qos(q *eps.QoS) {
	number(c, &q.QCI)
	number(c, &q.ARP.Priority)
	c.flags(&q.ARP.MayPreempt, &q.ARP.Preemptable)
	c.rates(&q.Maximum)
	c.rates(&q.Guaranteed)
}
