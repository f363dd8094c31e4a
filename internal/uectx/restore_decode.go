package uectx

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/hss"
)

// Why a record is refused.
var (
	ErrNewerRecord   = errors.New("a later version of mmed wrote the record")
	ErrDamagedRecord = errors.New("the record is damaged")
)

// Decoder reads what an Encoder of this or an earlier version wrote. The UEs
// that it reads share what their subscriptions have in common.
type Decoder struct{ coder coder }

// Decode keeps no part of record.
func (d *Decoder) Decode(record []byte) (s Saved, err error) {
	c := d.begin(record)
	if c.version > RecordVersion {
		return s, fmt.Errorf("%w: its format is %d, and this one reads up to %d", ErrNewerRecord, c.version, RecordVersion)
	}
	c.vital(&s)
	c.soft(&s)
	if c.damaged || c.version == 0 || len(c.data) > 0 || !s.sound() {
		return Saved{}, ErrDamagedRecord
	}
	return s, nil
}

// Subscriber is the IMSI in a record, unchecked and without a copy. It is nil if the record is damaged.
func Subscriber(record []byte) []byte {
	c := new(Decoder).begin(record)
	c.flags()
	return c.take(c.length(0))
}

func (d *Decoder) begin(record []byte) *coder {
	c := &d.coder
	*c = coder{data: record, reading: true, profiles: c.profiles}
	number(c, &c.version)
	return c
}

// sound checks what the rules take for granted.
func (s *Saved) sound() bool {
	var ids eps.BearerSet
	for _, b := range s.Bearers {
		if b.ID > eps.LastBearerID || ids.Has(b.ID) || s.pdn(b.Default) == nil {
			return false
		}
		ids.Add(b.ID)
	}
	_, err := eps.ParseIMSI(string(s.IMSI))
	return err == nil && s.TEID != 0 &&
		!slices.ContainsFunc(s.PDNs, func(p *PDN) bool { return !s.defaultBearers().Has(p.Default) }) &&
		!slices.ContainsFunc(s.Leftovers, func(l Leftover) bool { return l.Kind > ForwardingTunnels })
}

// maxProfiles bounds the search among them. A network has a few tariffs.
const maxProfiles = 32

// profile is a subscription with no MSISDN, and how it was coded.
type profile struct {
	coded        []byte
	version      uint8
	subscription *hss.Subscription
}

func (c *coder) sharedSubscription() *hss.Subscription {
	var msisdn eps.MSISDN
	text(c, &msisdn)
	shared := c.sharedProfile()
	if msisdn == "" {
		return shared
	}
	own := *shared
	own.MSISDN = msisdn
	return &own
}

func (c *coder) sharedProfile() *hss.Subscription {
	for _, p := range c.profiles {
		if p.version == c.version && bytes.HasPrefix(c.data, p.coded) {
			c.take(len(p.coded))
			return p.subscription
		}
	}
	s, before := new(hss.Subscription), c.data
	if c.profile(s); !c.damaged {
		coded := slices.Clone(before[:len(before)-len(c.data)])
		c.profiles = append(c.profiles[max(0, len(c.profiles)+1-maxProfiles):], profile{coded, c.version, s})
	}
	return s
}
