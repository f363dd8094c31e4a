// Package uectx holds the rules for one UE: registration, S1 connections,
// bearers, release and paging. They do no I/O and read no clock.
//
// A step has two halves. The event's handler records what has changed, and then
// settle does whatever has become possible. So it does not matter in which order
// the events came that made it so.
package uectx

import (
	"time"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/handover"
	"github.com/mmed-project/mmed/internal/hss"
	"github.com/mmed-project/mmed/internal/nas"
	"github.com/mmed-project/mmed/internal/report"
)

// UE is the context of one UE. It is not safe for concurrent use.
type UE struct {
	Record

	dir Directory
	cfg *Settings
	now time.Time
	out *Effects

	life     life
	claiming bool      // Claimed is still to come
	located  bool      // the HSS has this MME as the UE's
	borrowed bool      // the sessions are still another MME's
	purgeAt  time.Time // a detached UE is remembered until then

	t3412 time.Duration // as the UE was last told; zero if another MME told it, or its record does not say

	conns   []*conn
	serving *conn

	registration *registration
	exchange     *exchange
	detach       *detach
	paging       *paging
	jobs         []*job
	commands     []eps.PTI        // the UE's resource requests that are with the gateway
	lapsed       []eps.PTI        // those that it left unanswered, so that the UE has had a reject
	parked       []GatewayRequest // wait for the UE to answer paging

	handover   *handoverHost
	switching  *pathSwitch
	relocation *relocation
	retired    *sessions
	formerSGW  eps.Tunnel // the one before the last relocation
	emigration *emigration
	recall     *recall

	gaps    int // in the downlink COUNT, since its last use
	unheard int // COUNTs that have gone to mapped keys since then

	calls     []*call
	lastCall  CallID
	downlink  downlink
	usage     []usage
	unsettled eps.BearerSet // default bearers whose session the gateway is creating or deleting

	reserved  reservation
	inherited *[]Leftover // from before a restart, until the first step
}

// life is how far a context has come. It only moves forward.
type life uint8

const (
	fresh    life = iota // in its first step
	stranger             // it does not know yet who the UE is
	owner                // it is the context of its IMSI
	vacated
	gone
)

// New returns an empty context. Its first event is Opened, or a Handoff's.
func New(dir Directory) *UE { return spareUEs.with(UE{dir: dir}) }

// Step applies one event. What must happen next is appended to out.
func (u *UE) Step(now time.Time, ev Event, out *Effects) {
	u.cfg, u.now, u.out = u.dir.Settings(), now, out
	ev.apply(u)
	u.life = max(u.life, stranger)
	u.settle()
	u.out = nil
}

// settle goes round until a pass has no effect, because one thing may clear the way for another.
func (u *UE) settle() {
	u.deleteInherited()
	for before := -1; before != u.out.size(); {
		before = u.out.size()
		u.detachIfBare()
		u.advanceRelocation()
		u.advanceHandover()
		u.setUpContext()
		u.syncDownlink()
		u.finishPathSwitch()
		u.confirmModification()
		u.resumeNAS()
		u.resumeParked()
		u.runDetach()
		u.releaseSurplus()
		u.runJobs()
		u.modifyContext()
		u.releaseIfDone()
		u.page()
		u.commandDeletions()
		u.notifyChanges()
	}
	u.retire()
}

func (e *Effects) size() int {
	return len(e.GatewayReplies) + len(e.Gateway) + len(e.HSS) + len(e.S1) + len(e.Pagings) + len(e.Closed) + len(e.Reports)
}

// held reports whether E-RAB procedures and NAS must wait for the UE to settle at an eNB (H8, H9).
func (u *UE) held() bool {
	return u.handoverOpen() || u.switching != nil || u.serving != nil && !u.serving.holdUntil.IsZero()
}

// deregister ends the registration, and everything that depends on it but the S1 connections.
func (u *UE) deregister() {
	u.Registered = false
	u.endRegistration(report.Aborted, "the UE is no longer registered")
	u.endExchange(report.Aborted)
	u.dropCalls()
	u.cedeIfInDoubt()
	u.endEmigration(report.Aborted)
	u.recall = nil
	if u.borrowed {
		u.endHandover(handover.SourceGone)
		u.disownSessions()
	} else if u.handoverOpen() && u.handover.target == nil {
		u.endHandover(handover.Deregistered)
	}
	for len(u.PDNs) > 0 {
		u.closePDN(u.PDNs[0], gtpv2.RANNASCause{}, gtpv2.Options{})
	}
	u.abortJobs(everyJob, gtpv2.ContextNotFound)
	u.commands, u.downlink.up, u.downlink.notified = nil, false, false
}

// expel ends the registration and the serving connection, with no word to the UE.
func (u *UE) expel(reason Reason) {
	u.purgeAt = time.Time{}
	u.endDetach(report.Aborted)
	u.deregister()
	u.endServing(ending{reason: reason})
}

// retire lets go of a context that has no purpose left, once its peers have.
func (u *UE) retire() {
	if u.Registered || u.registration != nil || u.detach != nil || u.claiming || u.borrowed || !u.purgeAt.IsZero() {
		return
	}
	if u.life < vacated && u.relocation == nil && u.retired == nil && !u.owed() {
		if u.located {
			u.out.HSS = append(u.out.HSS, HSSCall{Request: &hss.Purge{IMSI: u.IMSI}})
		}
		u.life, u.out.Vacated = vacated, true
	}
	if u.life == vacated && len(u.conns) == 0 && u.handover == nil && !u.owed() {
		u.Security = nas.SecurityContext{}
		u.life, u.out.Gone = gone, true
	}
}

func (Superseded) apply(u *UE) {
	u.located = false
	u.deleteRetired() // before the newer context can come back to that SGW
	u.expel(Replaced)
}

func (Fault) apply(u *UE) { u.expel(InternalFault) }

func (u *UE) begin(p report.Procedure) report.Span { return u.out.Reports.Begin(u.now, p) }

func (u *UE) finish(s *report.Span, o report.Outcome, why string) {
	u.out.Reports.End(u.now, s, o, why)
}

func (u *UE) note(why string) { u.out.Reports.Add(report.Report{Why: why}) }

func (u *UE) after(d time.Duration) time.Time { return u.now.Add(d) }
