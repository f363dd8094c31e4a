package lab

import "github.com/mmed-project/mmed/internal/eps"

// Expect makes room for that many UEs. It comes before any other call.
func (g *Gateway) Expect(ues int) {
	g.byTEID, g.byIMSI = make(map[eps.TEID]*GatewayUE, ues), make(map[eps.IMSI]*GatewayUE, ues)
	g.pools.ipv4.holders = make(map[uint64]uint32, ues)
}

// Restore gives g a UE that it served before a restart, with its TEIDs and its
// addresses. It takes over ue's slices, and comes before any request.
func (g *Gateway) Restore(ue GatewayUE) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if old := g.byTEID[ue.TEID]; old != nil {
		g.dropUE(old)
	}
	g.byTEID[ue.TEID], g.byIMSI[ue.IMSI] = &ue, &ue
	g.lastTEID = max(g.lastTEID, ue.TEID)
	for _, b := range ue.Bearers {
		g.lastTEID = max(g.lastTEID, b.TEID)
	}
	for _, s := range ue.Sessions {
		g.pools.assign(s.Address, true)
	}
}

// Avoid keeps g from giving out a TEID that its MME may still send to.
func (g *Gateway) Avoid(teid eps.TEID) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.lastTEID = max(g.lastTEID, teid)
}
