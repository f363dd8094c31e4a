package uectx

import (
	"slices"
	"strconv"
	"time"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/report"
	"github.com/mmed-project/mmed/internal/s1ap"
)

const pagingAttempts = 3

// paging lasts until nothing wants the UE any more, so that a UE which answers
// and then loses its connection is not paged for ever.
type paging struct {
	attempts int
	deadline time.Time // zero while no Paging is waiting for an answer
	span     report.Span
}

// wanted reports whether data or signalling waits for the UE.
func (u *UE) wanted() bool {
	return u.downlink.notified || len(u.jobs) > 0 || len(u.parked) > 0 || u.detach != nil
}

func (u *UE) downlinkData(m *gtpv2.DownlinkDataNotification) gtpv2.Cause {
	c := u.serving
	switch {
	case len(u.PDNs) == 0:
		return gtpv2.ContextNotFound
	case c == nil && !u.now.Before(u.unreachableAt()):
		return gtpv2.UnableToPageUE
	case !c.established():
		u.downlink.notified = true
	case m.Cause == gtpv2.ErrorIndicationReceived && !u.held():
		// The eNB has lost a tunnel, and new ones come with a new connection (TS 23.007 21.7).
		u.downlink.notified = true
		u.end(c, ending{reason: TunnelLost})
	case !u.awaits(forDownlink):
		u.redirectDownlink() // the gateway believes that the UE is idle
	case slices.ContainsFunc(u.PDNs, u.needsRedirect): // the UE may go idle again before the gateway is told
		u.downlink.notified = true
	}
	return gtpv2.RequestAccepted
}

// page is R5's second half: work for a UE with no connection leads to paging (TS 23.401 5.3.4.3).
func (u *UE) page() {
	p := u.paging
	switch {
	case !u.wanted() || u.serving.established():
		if p != nil {
			u.finish(&p.span, report.Aborted, "nothing waits for the UE any more")
			u.paging = nil
		}
	case u.serving != nil || u.goingIdle():
	case p == nil:
		u.paging = &paging{}
		u.paging.attempt(u)
	case p.deadline.IsZero():
		p.attempt(u)
	}
}

func (p *paging) expire(*UE) { p.deadline = time.Time{} }

func (p *paging) attempt(u *UE) {
	if !p.span.Open() {
		p.span = u.begin(report.Paging)
	}
	if p.attempts == pagingAttempts || u.GUTIIssued.IsZero() || !u.now.Before(u.unreachableAt()) {
		u.pagingFailed()
		return
	}
	p.attempts++
	p.deadline = u.after(u.cfg.Timers.T3413)
	u.out.Pagings = append(u.out.Pagings, u.pagingMessage(p.attempts))
}

func (u *UE) pagingFailed() {
	u.finish(&u.paging.span, report.Timeout, "the UE did not answer")
	u.paging = nil
	if u.downlink.notified {
		u.downlink.notified = false
		u.tellGateway(&gtpv2.DownlinkDataNotificationFailureIndication{Cause: gtpv2.UENotResponding})
	}
	u.abortJobs(everyJob, gtpv2.UnableToPageUE)
	u.unpark()
	u.endDetach(report.Timeout)
}

// reached notes that the UE has opened a connection.
func (u *UE) reached() {
	if p := u.paging; p != nil {
		p.deadline = time.Time{}
		u.finish(&p.span, report.Success, "")
	}
	if h := u.Hints; h != nil { // R10 ends here; R11 lasts until the eNB says otherwise
		if u.Hints = nil; h.Coverage != nil {
			u.Hints = &PagingHints{Coverage: h.Coverage}
		}
	}
	u.tellHSS()
}

func (u *UE) storeHints(m *s1ap.UEContextReleaseComplete) {
	hints := PagingHints{Coverage: m.CellIdentifierAndCELevelForCECapableUEs}
	if hints.Coverage == nil && u.Hints != nil {
		hints.Coverage = u.Hints.Coverage
	}
	if advice := m.InformationOnRecommendedCellsAndENBsForPaging; advice != nil {
		hints.Cells = &advice.RecommendedCellsForPaging
		for _, item := range advice.RecommendENBsForPaging.RecommendedENBList {
			if target := item.MMEPagingTarget; target.GlobalENBID != nil {
				id, _ := target.GlobalENBID.EPS()
				hints.ENBs = append(hints.ENBs, id)
			} else if target.TAI != nil {
				area, _ := target.TAI.EPS()
				hints.Areas = append(hints.Areas, area)
			}
		}
	}
	if hints.Cells != nil || hints.Coverage != nil {
		u.Hints = new(hints)
	}
}

var pagingCycles = map[int]s1ap.PagingDRX{
	32: s1ap.PagingDRXV32, 64: s1ap.PagingDRXV64, 128: s1ap.PagingDRXV128, 256: s1ap.PagingDRXV256,
}

func (u *UE) pagingMessage(attempt int) Paging {
	guti := u.GUTI
	if u.OldGUTI != nil && attempt%2 == 1 { // either may be the one that it has (TS 24.301 5.4.1.6)
		guti = *u.OldGUTI
	}
	imsi, _ := strconv.ParseUint(string(u.IMSI), 10, 64)
	m := &s1ap.Paging{
		UEIdentityIndexValue:       s1ap.UEIdentityIndexValue(imsi % 1024), // TS 36.304 7.1
		UEPagingID:                 s1ap.UEPagingID{STMSI: new(s1ap.NewSTMSI(guti.STMSI()))},
		CNDomain:                   s1ap.CNDomainPs,
		UERadioCapabilityForPaging: u.Capabilities.RadioPaging,
	}
	if cycle, ok := pagingCycles[u.Capabilities.PagingCycle]; ok {
		m.PagingDRX = &cycle
	}

	// A UE that was handed over to another area may have gone idle before it could update.
	p := Paging{Message: m, Areas: slices.Compact([]eps.TAI{u.Area, u.Location.TAI})}
	for _, area := range p.Areas {
		m.TAIList = append(m.TAIList, s1ap.TAIItem{TAI: s1ap.NewTAI(area)})
	}
	if h := u.Hints; h != nil {
		m.AssistanceDataForPaging = h.assistance(attempt)
		// Recommending one of the UE's areas as a whole leaves out no eNB.
		if attempt == 1 && !slices.ContainsFunc(h.Areas, func(a eps.TAI) bool { return slices.Contains(p.Areas, a) }) {
			p.Recommended = h.ENBs
		}
	}
	return p
}

func (h *PagingHints) assistance(attempt int) *s1ap.AssistanceDataForPaging {
	data := &s1ap.AssistanceDataForPaging{PagingAttemptInformation: &s1ap.PagingAttemptInformation{
		PagingAttemptCount:             s1ap.PagingAttemptCount(attempt),
		IntendedNumberOfPagingAttempts: pagingAttempts,
	}}
	if h.Cells != nil && attempt == 1 { // R10
		data.AssistanceDataForRecommendedCells = &s1ap.AssistanceDataForRecommendedCells{RecommendedCellsForPaging: *h.Cells}
		data.PagingAttemptInformation.NextPagingAreaScope = new(s1ap.NextPagingAreaScopeChanged)
	}
	if h.Coverage != nil { // R11
		data.AssistanceDataForCECapableUEs = &s1ap.AssistanceDataForCECapableUEs{CellIdentifierAndCELevelForCECapableUEs: *h.Coverage}
	}
	return data
}
