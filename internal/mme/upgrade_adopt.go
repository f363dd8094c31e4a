package mme

import (
	"github.com/mmed-project/mmed/internal/enb"
	"github.com/mmed-project/mmed/internal/s1ap"
)

// Inheritance joins a predecessor's associations to the UEs that have been
// restored. It is for one goroutine, before the Restoration's Resume.
type Inheritance struct {
	// GatewayForgot says that the gateway must be told the eNBs' tunnels again.
	GatewayForgot bool
	// Connections that go on, and those released because the store lacks their UEs as they were.
	Kept, Released int

	m *MME
}

// Inherit goes on with the predecessor's ids, so that a late message meets no new connection.
func (m *MME) Inherit(l *Legacy) *Inheritance {
	m.lastID.Store(uint32(l.LastID))
	return &Inheritance{m: m}
}

// Adopt is Connect for an association that was suspended. Serve reads it.
func (h *Inheritance) Adopt(t Transport, saved *SavedInterface) *Association {
	a := h.m.Connect(t)
	var conns []*connection
	a.do(func() {
		if a.postponed.messages = saved.Postponed; saved.ENB != nil {
			a.step(enb.Inherited{Saved: saved.ENB}, nil)
		}
		if !a.enb.Ready {
			return
		}
		for _, s := range saved.Connections {
			conns = append(conns, a.reopen(s))
		}
	})
	for i, conn := range conns {
		if h.join(conn, saved.Connections[i]) {
			h.Kept++
			continue
		}
		h.Released++
		a.do(func() {
			conn.command(s1ap.CauseOmIntervention)
			conn.discard()
		})
	}
	return a
}

func (a *Association) reopen(s SavedConnection) *connection {
	conn := &connection{assoc: a, enb: a.enb.ID, stream: min(s.Stream, a.streams-1), id: s.ID, linked: true}
	conn.bind(s.ENBUEID)
	a.byMME[s.ID] = conn
	a.m.connections.set(s.ID, conn)
	return conn
}

// join gives conn to its UE, if that is at rest, as one is that has just been restored.
func (h *Inheritance) join(conn *connection, s SavedConnection) (joined bool) {
	c := h.m.teids.get(s.TEID)
	if c == nil || !c.seize() {
		return false
	}
	defer c.drain(true)
	c.wake()
	conn.assoc.do(func() {
		if joined = conn.linked && c.ue.RestoreConnection(conn.link(), s.State, h.GatewayForgot); joined {
			conn.owner.Store(c)
		}
	})
	if joined {
		c.conns = append(c.conns, conn)
		c.publish()
	}
	return joined
}

// catchUp acts on what the predecessor postponed, but for connections that have ended since.
func (a *Association) catchUp() {
	var messages []SavedMessage
	a.do(func() { messages, a.postponed = a.postponed.messages, postponed{} })
	for _, m := range messages {
		r, ended := a.m.config.Load().codec.Receive(m.PDU), false
		if r.Message != nil && Conformance[r.Message.Kind()].usesConnection() {
			a.do(func() { ended = r.IDs.HasMME && a.byMME[r.IDs.MME] == nil })
		}
		if !ended {
			a.Receive(m.Stream, m.PDU)
		}
	}
}
