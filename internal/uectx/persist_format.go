package uectx

import (
	"github.com/mmed-project/mmed/internal/hss"
	"github.com/mmed-project/mmed/internal/nas"
	"github.com/mmed-project/mmed/internal/s1ap"
)

// RecordVersion is the format that is written. This file is its definition, and
// every earlier version must stay readable. To add a field, raise the version,
// code the field under "if c.version >= N", and add a sample to testdata.
const RecordVersion = 2

// vital is what a peer may rely on once it has had a message.
func (c *coder) vital(s *Saved) {
	c.flags(&s.Registered, &s.Unconfirmed, &s.Awaited, &s.Notified)
	text(c, &s.IMSI)
	number(c, &s.TEID)
	for i := range list(c, &s.Leftovers) {
		l := &s.Leftovers[i]
		number(c, &l.Kind)
		c.tunnel(&l.SGW)
		number(c, &l.Default)
	}
	if !s.Registered {
		return
	}
	text(c, &s.IMEISV)
	c.guti(&s.GUTI)
	c.time(&s.GUTIIssued)
	if optional(c, &s.OldGUTI) {
		c.guti(s.OldGUTI)
	}
	c.security(&s.Security)
	number(c, &s.Skipped)
	c.capabilities(&s.Capabilities)
	c.tai(&s.Area)
	c.tunnel(&s.SGW)
	if optional(c, &s.Relocating) {
		c.tai(s.Relocating)
	}
	for i := range list(c, &s.PDNs) {
		c.pdn(item(&s.PDNs[i], &sparePDNs))
	}
	for i := range list(c, &s.Bearers) {
		c.bearer(item(&s.Bearers[i], &spareBearers))
	}
	c.subscription(&s.Subscription)
	if c.version >= 2 {
		c.seconds(&s.t3412)
		if c.flags(&s.inDoubt); s.inDoubt {
			c.tunnel(&s.sentTo.Peer)
			c.flags(&s.sentTo.SGSN, &s.sentTo.SGWChange)
		}
	}
}

// item returns *p, which in reading it makes first.
func item[T any](p **T, from *spares[T]) *T {
	if *p == nil {
		*p = from.with(*new(T))
	}
	return *p
}

// soft is what does no harm if it is a moment old.
func (c *coder) soft(s *Saved) {
	if !s.Registered {
		return
	}
	c.flags(&s.Connected)
	c.time(&s.IdleSince)
	c.tai(&s.Location.TAI)
	c.plmn(&s.Location.ECGI.PLMN)
	number(c, &s.Location.ECGI.Cell)
	octets(c, &s.Capabilities.RadioPaging)
	if optional(c, &s.PSCell) {
		c.plmn(&s.PSCell.Cell.PLMN)
		number(c, &s.PSCell.Cell.Cell)
		c.time(&s.PSCell.Released)
	}
	if optional(c, &s.Hints) {
		c.hints(s.Hints)
	}
}

func (c *coder) security(s *nas.SecurityContext) {
	number(c, &s.KSI)
	number(c, &s.Ciphering)
	number(c, &s.Integrity)
	c.fixed(s.KASME[:])
	c.fixed(s.CipheringKey[:])
	c.fixed(s.IntegrityKey[:])
	number(c, &s.UplinkCount)
	number(c, &s.DownlinkCount)
}

// capabilities leaves out the radio's: they run to kilobytes, and an eNB that
// is not given them asks the UE (TS 23.401 5.11.2).
func (c *coder) capabilities(caps *Capabilities) {
	octets(c, &caps.Network)
	octets(c, &caps.MSNetwork)
	if optional(c, &caps.Additional) {
		number(c, &caps.Additional.Ciphering)
		number(c, &caps.Additional.Integrity)
	}
	number(c, &caps.PagingCycle)
	octets(c, &caps.Classmarks.Classmark2)
	octets(c, &caps.Classmarks.Classmark3)
	octets(c, &caps.Classmarks.Codecs)
}

func (c *coder) pdn(p *PDN) {
	number(c, &p.Default)
	text(c, &p.APN)
	number(c, &p.Context)
	c.pdnAddress(&p.Address)
	c.rates(&p.AMBR)
	c.tunnel(&p.PGW)
	number(c, &p.Restriction)
	number(c, &p.Reporting)
	number(c, &p.Orphans)
	c.flags(&p.work.fromOutside, &p.work.introduce)
}

func (c *coder) bearer(b *Bearer) {
	number(c, &b.ID)
	number(c, &b.Default)
	c.qos(&b.QoS)
	octets(c, &b.TFT)
	c.tunnel(&b.SGW)
	c.tunnel(&b.PGW)
}

func (c *coder) subscription(s **hss.Subscription) {
	if c.reading {
		*s = c.sharedSubscription()
		return
	}
	text(c, &(*s).MSISDN)
	c.profile(*s)
}

// profile is the part of a subscription that many subscribers have in common.
func (c *coder) profile(s *hss.Subscription) {
	text(c, &s.STNSR)
	c.rates(&s.AMBR)
	c.flags(&s.Barred)
	number(c, &s.Restrictions)
	number(c, &s.Default)
	number(c, &s.PeriodicTAU)
	octets(c, &s.Charging)
	for i := range list(c, &s.APNs) {
		a := &s.APNs[i]
		number(c, &a.Context)
		text(c, &a.APN)
		number(c, &a.Type)
		c.flags(&a.OneOnly)
		c.qos(&a.QoS)
		c.rates(&a.AMBR)
		c.pdnAddress(&a.Static)
		c.addr(&a.PGW)
		octets(c, &a.Charging)
	}
	for i := range list(c, &s.CSGs) {
		csg := &s.CSGs[i]
		c.plmn(&csg.PLMN)
		number(c, &csg.ID)
		c.time(&csg.Expires)
	}
}

func (c *coder) hints(h *PagingHints) {
	if optional(c, &h.Cells) {
		for i := range list(c, &h.Cells.RecommendedCellList) {
			cell := &h.Cells.RecommendedCellList[i]
			c.cell(&cell.EUTRANCGI)
			if optional(c, &cell.TimeStayedInCell) {
				number(c, cell.TimeStayedInCell)
			}
		}
	}
	for i := range list(c, &h.ENBs) {
		c.plmn(&h.ENBs[i].PLMN)
		number(c, &h.ENBs[i].Kind)
		number(c, &h.ENBs[i].Value)
	}
	for i := range list(c, &h.Areas) {
		c.tai(&h.Areas[i])
	}
	if optional(c, &h.Coverage) {
		c.cell(&h.Coverage.GlobalCellID)
		octets(c, &h.Coverage.CELevel)
	}
}

func (c *coder) cell(cell *s1ap.EUTRANCGI) {
	c.fixed(cell.PLMNidentity[:])
	number(c, &cell.CellID)
}
