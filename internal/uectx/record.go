package uectx

import (
	"slices"
	"time"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/hss"
	"github.com/mmed-project/mmed/internal/nas"
	"github.com/mmed-project/mmed/internal/report"
	"github.com/mmed-project/mmed/internal/s1ap"
)

// Record is what a UE is when nothing is going on: plain data, with no
// connection, procedure or timer in it. Only Step may change it.
type Record struct {
	IMSI       eps.IMSI // the UE's own word until it has been authenticated
	IMEISV     eps.IMEISV
	Registered bool

	GUTI       eps.GUTI
	GUTIIssued time.Time // zero: the UE has no GUTI
	OldGUTI    *eps.GUTI // valid too, until the UE confirms or uses the new one

	Security     nas.SecurityContext
	Capabilities Capabilities

	Subscription *hss.Subscription
	Unconfirmed  bool // the HSS was reset, and is owed an Update Location
	Awaited      bool // the HSS wants to know when the UE is next heard from

	Area      eps.TAI // where the UE is registered
	Location  eps.Location
	PSCell    *PSCell
	Hints     *PagingHints
	IdleSince time.Time // the end of the UE's last connection

	TEID    eps.TEID   // the MME's end of the control tunnel
	SGW     eps.Tunnel // the gateway's end
	PDNs    []*PDN
	Bearers []*Bearer
}

// Capabilities is what a UE has said about itself.
type Capabilities struct {
	Network     nas.UENetworkCapability
	MSNetwork   nas.MSNetworkCapability
	Additional  *nas.AdditionalSecurityCapability
	PagingCycle int              // in radio frames; zero: the cell's
	Classmarks  gtpv2.Classmarks // for SRVCC
	Radio       []byte           // for eNBs: opaque
	RadioPaging []byte
}

// PSCell is the NR cell that last served a UE in dual connectivity (R9).
type PSCell struct {
	Cell     eps.NRCGI
	Released time.Time // zero: it was in use when reported
}

// PagingHints is an eNB's advice on where and how to page (R10, R11).
type PagingHints struct {
	Cells    *s1ap.RecommendedCellsForPaging
	ENBs     []eps.ENBID
	Areas    []eps.TAI
	Coverage *s1ap.CellIdentifierAndCELevelForCECapableUEs
}

// PDN is a PDN connection. It goes by the id of its default bearer.
type PDN struct {
	Default     eps.BearerID
	APN         eps.APN
	Context     hss.ContextID
	Address     eps.PDNAddress
	AMBR        eps.BitRates
	PGW         eps.Tunnel
	Restriction gtpv2.APNRestriction
	Reporting   gtpv2.ChangeReporting
	// Orphans are bearers that the MME has dropped and the gateway has not yet
	// asked to delete (E6).
	Orphans eps.BearerSet

	work pdnWork
}

// pdnWork is what the gateway has yet to hear about a PDN connection.
type pdnWork struct {
	pti         eps.PTI               // of the UE's request, until the UE has accepted
	creating    bool                  // no Create Session Response yet
	stale       bool                  // the downlink points at an old tunnel
	moved       bool                  // the location has changed in a way that the PGW cares about
	fromOutside bool                  // it comes from non-3GPP access, and the PGW has yet to switch
	introduce   bool                  // the SGW still knows the UE's former MME
	announce    bool                  // and is to be told without waiting for an eNB's tunnels
	span        *report.Span          // of the UE's request, unless that came with the attach
	doomed      []gtpv2.BearerContext // for the next Delete Bearer Command
}

// Bearer is an EPS bearer.
type Bearer struct {
	ID       eps.BearerID
	Default  eps.BearerID // of its PDN connection
	Pending  bool         // its activation has not ended
	QoS      eps.QoS
	TFT      []byte     // for a neighbour that takes the UE over
	SGW, PGW eps.Tunnel // the uplink's user plane
}

// Bearer returns the bearer with that id, or nil.
func (r *Record) Bearer(id eps.BearerID) *Bearer {
	return find(r.Bearers, func(b *Bearer) bool { return b.ID == id })
}

// pdn returns the PDN connection with that default bearer, or nil.
func (r *Record) pdn(id eps.BearerID) *PDN {
	return find(r.PDNs, func(p *PDN) bool { return p.Default == id })
}

// established reports whether the UE has accepted p.
func (r *Record) established(p *PDN) bool {
	b := r.Bearer(p.Default)
	return b != nil && !b.Pending
}

func (r *Record) bearersWhere(match func(*Bearer) bool) (ids eps.BearerSet) {
	for _, b := range r.Bearers {
		if match(b) {
			ids.Add(b.ID)
		}
	}
	return ids
}

func (r *Record) allBearers() eps.BearerSet {
	return r.bearersWhere(func(*Bearer) bool { return true })
}

// ActiveBearers are those that UE and gateway have both accepted.
func (r *Record) ActiveBearers() eps.BearerSet {
	return r.bearersWhere(func(b *Bearer) bool { return !b.Pending })
}

// defaultBearers are those of the established PDN connections.
func (r *Record) defaultBearers() eps.BearerSet {
	return r.bearersWhere(func(b *Bearer) bool { return b.ID == b.Default && !b.Pending })
}

func (r *Record) bearersOf(p *PDN) eps.BearerSet {
	return r.bearersWhere(func(b *Bearer) bool { return b.Default == p.Default })
}

func (r *Record) removeBearers(ids eps.BearerSet) {
	r.Bearers = slices.DeleteFunc(r.Bearers, func(b *Bearer) bool { return ids.Has(b.ID) })
}

// ambr is the UE-AMBR: the sum of the APN-AMBRs, up to the subscribed rate (TS 23.401 4.7.3).
func (r *Record) ambr() (sum eps.BitRates) {
	for _, p := range r.PDNs {
		if !p.work.creating {
			sum.Uplink += p.AMBR.Uplink
			sum.Downlink += p.AMBR.Downlink
		}
	}
	limit := r.Subscription.AMBR
	if sum == (eps.BitRates{}) {
		return limit
	}
	if limit == (eps.BitRates{}) {
		return sum
	}
	return eps.BitRates{Uplink: min(sum.Uplink, limit.Uplink), Downlink: min(sum.Downlink, limit.Downlink)}
}

func find[T any](items []*T, match func(*T) bool) *T {
	if i := slices.IndexFunc(items, match); i >= 0 {
		return items[i]
	}
	return nil
}

func without[T any](items []*T, item *T) []*T {
	if items = slices.DeleteFunc(items, func(x *T) bool { return x == item }); len(items) == 0 {
		return nil
	}
	return items
}
