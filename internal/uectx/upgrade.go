package uectx

import (
	"encoding/binary"
	"slices"

	"github.com/mmed-project/mmed/internal/eps"
)

// connectionVersion is the format of a saved connection. It follows the rules of RecordVersion.
const connectionVersion = 1

// Settled reports that no procedure is under way on the UE's connections. Those
// that the UE has left, or that are being released, need nothing more of it.
func (u *UE) Settled() bool {
	return !slices.ContainsFunc(u.conns, func(c *conn) bool { return c.state < Serving }) &&
		(u.serving == nil || u.portable() && u.downlinkSettled())
}

// portable reports that the record and SaveConnection together say all about the serving connection.
func (u *UE) portable() bool {
	c := u.serving
	return u.Registered && c.established() && c.secured && c.held() == u.allBearers() && c.held() == u.ActiveBearers() &&
		c.deadline.IsZero() && c.confirm == nil && len(c.outbox)+len(c.inbox)+len(u.jobs)+len(u.commands) == 0 &&
		u.registration == nil && u.exchange == nil && u.detach == nil && u.switching == nil && u.relocation == nil &&
		!u.handoverOpen() && !u.Leaving() && u.recall == nil && !u.awaits(forSession)
}

// witness ties a saved connection to the record as it was at that moment.
type witness struct {
	imsi   eps.IMSI
	key    uint64 // the start of KASME
	uplink uint32
}

func (u *UE) witness() witness {
	return witness{u.IMSI, binary.BigEndian.Uint64(u.Security.KASME[:]), u.Security.UplinkCount}
}

// SaveConnection returns what the record lacks of the serving connection, keys
// included, for another process. It is nil if there is none, or a procedure is using it.
func (u *UE) SaveConnection() (id eps.MMEUEID, saved []byte) {
	if !u.portable() {
		return 0, nil
	}
	c, w, stale := coder{data: []byte{connectionVersion}}, u.witness(), !u.downlinkSettled()
	c.connection(u.serving, &w, &stale)
	return u.serving.ID, c.data
}

// RestoreConnection makes a UE that has just been restored a connected one again,
// and reports whether saved fits its record. The gateway hears nothing of it, unless it
// had yet to confirm the eNB's tunnels or has forgotten them: then the next step tells it.
func (u *UE) RestoreConnection(link Link, saved []byte, forgotten bool) bool {
	serving := &conn{Link: link, state: Serving, paired: true, secured: true, finished: true, context: contextEstablished}
	var w witness
	var stale bool
	c := coder{data: saved, reading: true}
	if number(&c, &c.version); c.version != connectionVersion {
		return false
	}
	c.connection(serving, &w, &stale)
	if c.damaged || len(c.data) > 0 || len(u.conns) > 0 || !u.Registered || !u.Security.IsValid() ||
		w != u.witness() || serving.held() != u.ActiveBearers() {
		return false
	}
	u.conns, u.serving, u.downlink = []*conn{serving}, serving, downlink{up: true}
	if stale || forgotten {
		u.redirectDownlink()
	}
	return true
}

func (c *coder) connection(s *conn, w *witness, stale *bool) {
	text(c, &w.imsi)
	number(c, &w.key)
	number(c, &w.uplink)
	c.flags(stale, &s.ciphering, &s.csg.group, &s.csg.hybrid, &s.csg.asMember)
	c.plmn(&s.csg.plmn)
	number(c, &s.csg.id)
	c.fixed(s.keys.key[:])
	number(c, &s.keys.count)
	number(c, &s.keys.links)
	number(c, &s.keys.reached)
	number(c, &s.keys.offered)
	c.rates(&s.ambr)
	number(c, &s.stuck)
	number(c, &s.abandoned)
	for i := range list(c, &s.erabs) {
		e := &s.erabs[i]
		if number(c, &e.id); e.id > eps.LastBearerID {
			c.fail()
		}
		c.tunnel(&e.tunnel)
	}
}
